"""Writes the formats that hold one list of triangles: binary STL, binary PLY and OBJ."""

from copy import copy
from typing import BinaryIO

import numpy as np

from renderer.formats.meshes.preparation import (
    fill_colors,
    fits_float32,
    has_gradients,
    instances_of,
    measure_size,
    split_by_color,
)
from renderer.formats.obj.materials import Library
from renderer.formats.text.decoding import OWN_HEADER
from renderer.formats.writing import sanitize_name, write_rows
from renderer.kernel.vectors import cross, normalize
from renderer.support.errors import InputError
from renderer.tessellation.mesh import Mesh

STL_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_PLY_FACE = np.dtype([("count", "u1"), ("corners", "<i4", 3)])
# Significant digits of the model's size in OBJ: a hundred times finer than float32.
_OBJ_DIGITS = 9


def write_stl(mesh: Mesh, file: BinaryIO) -> None:
    if not fits_float32(mesh.positions):
        raise InputError(
            "the model is too far from the origin for the 32-bit numbers of .stl, which would "
            "distort it; write .obj, .ply or .glb, or move the model"
        )
    corners, facets = mesh.positions[mesh.triangles], np.zeros(len(mesh.triangles), STL_FACET)
    facets["normal"] = normalize(
        cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    )
    facets["corners"] = corners
    file.write(b"bezview".ljust(80) + len(facets).to_bytes(4, "little"))
    file.write(facets.data)


def write_ply(mesh: Mesh, file: BinaryIO) -> None:
    number, code = ("float", "<f4") if fits_float32(mesh.positions) else ("double", "<f8")
    channels = [] if mesh.colors is None else ["red", "green", "blue"]
    if channels and mesh.alphas is not None:
        channels.append("alpha")
    fields = [("position", code, 3), ("normal", "<f4", 3), ("color", "u1", (len(channels),))]
    vertices = np.empty(len(mesh.positions), fields)
    vertices["position"], vertices["normal"] = mesh.positions, mesh.normals
    if mesh.colors is not None:
        colors = fill_colors(mesh.colors)
        if mesh.alphas is not None:
            colors = np.column_stack([colors, mesh.alphas])
        vertices["color"] = np.rint(255 * colors)
    faces = np.empty(len(mesh.triangles), _PLY_FACE)
    faces["count"], faces["corners"] = 3, mesh.triangles
    header = [
        "ply",
        "format binary_little_endian 1.0",
        "comment Written by bezview",
        f"element vertex {len(vertices)}",
        *(f"property {number} {axis}" for axis in "xyz"),
        *(f"property float n{axis}" for axis in "xyz"),
        *(f"property uchar {channel}" for channel in channels),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    file.write("\n".join(header).encode())
    file.write(vertices.data)
    file.write(faces.data)


def write_obj(mesh: Mesh, file: BinaryIO, library: Library | None) -> None:
    # Far from the origin, the leading digits say only where the model is.
    distance = np.abs(mesh.positions).max() / (measure_size(mesh.positions) or 1)
    digits = min(17, _OBJ_DIGITS + int(np.ceil(np.log10(max(1, distance)))))
    file.write(OWN_HEADER + b"\n")
    vertex = "v" + f" %.{digits}g" * 3
    if mesh.colors is not None and has_gradients(mesh):
        rows = np.hstack([mesh.positions, fill_colors(mesh.colors)])
        write_rows(file, vertex + " %.4f %.4f %.4f\n", rows)
        mesh = copy(mesh)
        mesh.colors = None
    else:
        write_rows(file, vertex + "\n", mesh.positions)
    write_rows(file, "vn %.7f %.7f %.7f\n", mesh.normals)
    instances = instances_of(mesh)
    vertex_ends = np.cumsum([len(instance.mesh.positions) for instance in instances])
    owners = np.searchsorted(vertex_ends, mesh.triangles[:, 0], side="right")
    starts = np.searchsorted(owners, np.arange(1, len(instances)))
    named = any(instance.name for instance in instances)
    for instance, triangles in zip(instances, np.split(mesh.triangles, starts), strict=True):
        if not len(triangles):
            continue
        if named:
            file.write(f"o {sanitize_name(instance.name) or 'unnamed'}\n".encode())
        for color, batch in split_by_color(mesh, triangles):
            file.write(library.statements(color) if library else b"")
            write_rows(file, "f %d//%d %d//%d %d//%d\n", np.repeat(batch + 1, 2, axis=1))
    if library:
        library.save()
