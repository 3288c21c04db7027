"""STEP's faces and curves (ISO 10303-42) as CAD records, with the seams and poles that it omits."""

from renderer.formats.step.reading.geometry.entities import UnsupportedEntity
from renderer.formats.step.reading.geometry.faces import GeometryReader

__all__ = ["GeometryReader", "UnsupportedEntity"]
