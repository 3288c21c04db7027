"""Saves a mesh in the format that the file's extension names."""

import os
from pathlib import Path

from numpy.typing import ArrayLike

from renderer.formats.meshes.glb_writer import write_glb
from renderer.formats.meshes.plain_writers import write_obj, write_ply, write_stl
from renderer.formats.meshes.preparation import rounded
from renderer.formats.meshes.threemf_writer import write_3mf
from renderer.formats.obj.materials import Library
from renderer.kernel import checks
from renderer.support.atomic import atomic_write
from renderer.support.errors import InputError
from renderer.tessellation.mesh import Mesh

MESH_FORMATS = (".stl", ".ply", ".obj", ".glb", ".3mf")


def mesh_format(path: str | os.PathLike[str]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in MESH_FORMATS:
        raise InputError(f"{path}: a mesh's name must end in one of {', '.join(MESH_FORMATS)}")
    return suffix[1:]


def save_mesh(mesh: Mesh, path: str | os.PathLike[str], *, up: ArrayLike = (0, 0, 1)) -> Mesh:
    """Write binary STL, PLY, OBJ, GLB or 3MF, and return the mesh as the file holds it.

    `up` is the model's up axis, which only GLB records.
    """
    kind, axis = mesh_format(path), checks.direction(up, "up")
    if not len(mesh.triangles) or not len((mesh := rounded(mesh)).triangles):
        raise InputError(f"{path}: the mesh has no triangles, as the model has no surface")
    with atomic_write(path) as file:
        try:
            if kind == "glb":
                write_glb(mesh, file, axis)
            elif kind == "3mf":
                write_3mf(mesh, file)
            elif kind == "obj":
                write_obj(mesh, file, Library.beside(path))
            else:
                (write_stl if kind == "stl" else write_ply)(mesh, file)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return mesh
