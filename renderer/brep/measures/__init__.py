"""Area, volume and bounds, on the exact geometry."""
