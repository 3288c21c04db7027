"""Reads CAD files and objects through OpenCascade and rhino3dm, and builds our own geometry."""
