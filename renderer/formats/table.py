"""The table of file formats. A format's module is imported only when a file needs it."""

from importlib import import_module
from typing import Any, NamedTuple


class Format(NamedTuple):
    name: str
    title: str
    suffixes: tuple[str, ...]
    reader: str  # the module with `read`
    writer: str = ""  # the module with `write`
    keeps_points: bool = False  # whether the writer saves `Points`

    @property
    def is_cad(self) -> bool:
        """Whether the reader takes a path and returns a whole model."""
        return self.reader == _CAD

    def function(self, action: str) -> Any:
        module = self.writer if action == "write" else self.reader
        return getattr(import_module(f"renderer.formats.{module}"), action)


_CAD = "cad.reader"
FORMATS = {
    entry.name: entry
    for entry in (
        Format("obj", "Wavefront OBJ", (".obj",), "obj.reader", "obj.writer", keeps_points=True),
        Format("bpt", ".bpt", (".bpt",), "patches.bpt", "patches.bpt"),
        Format(
            "bezierview", "BezierView .bv", (".bv",), "patches.bezierview", "patches.bezierview"
        ),
        Format(
            "newell", "Newell's table", (".newell", ".txt", ""), "patches.newell", "patches.newell"
        ),
        Format("rows", "the course .bez", (".bez",), "patches.rows"),
        Format("curve", "the course .bzc", (".bzc",), "patches.curves"),
        Format("geomview", "Geomview BEZ", (".bez", ".bbp", ".oogl"), "patches.geomview"),
        Format("geomdl", "geomdl JSON", (".json",), "patches.geomdl_json"),
        Format("step", "STEP", (".step", ".stp"), _CAD, "step.writer", keeps_points=True),
        Format("iges", "IGES", (".iges", ".igs"), _CAD),
        Format("brep", "BREP", (".brep",), _CAD),
        Format("3dm", "Rhino 3DM", (".3dm",), _CAD),
        Format("stl", "STL", (".stl",), "meshes.stl_reader"),
        Format("ply", "PLY", (".ply",), "meshes.ply_reader"),
        Format("glb", "GLB", (".glb",), "meshes.glb_reader"),
        Format("3mf", "3MF", (".3mf",), "meshes.threemf_reader"),
        Format("xyz", "a table of points", (".xyz", ".csv"), "xyz"),
        Format("svg", "SVG", (".svg",), "svg.reader", "svg.writer"),
        Format("font", "fonts", (".ttf", ".otf", ".ttc", ".woff", ".woff2"), "outlines.font"),
    )
}
