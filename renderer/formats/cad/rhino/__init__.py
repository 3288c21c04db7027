"""Converts rhino3dm's objects to records. Only these modules import rhino3dm."""
