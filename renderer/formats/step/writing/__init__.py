"""The parts of the STEP writer: entities, geometry, topology and products."""
