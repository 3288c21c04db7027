"""Converts OpenCascade's shapes to records. Only these modules import OCP, and none needs numpy."""
