"""Writes 3MF: one object for each body and colour, and one build item for each instance."""

import re
import zipfile
from typing import Any, BinaryIO
from xml.sax.saxutils import quoteattr

import numpy as np

from renderer.formats.meshes.preparation import choose_origin, fill_colors, instances_of, rounded
from renderer.formats.writing import write_rows
from renderer.support.arrays import Floats, Ints
from renderer.tessellation.mesh import Mesh, MeshInstance, assemble_instances

_MODEL_PATH = "3D/3dmodel.model"
_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_SCHEMAS = "http://schemas.microsoft.com/3dmanufacturing"
_PACKAGE_FILES = {
    "[Content_Types].xml": (
        f'{_XML}<Types xmlns="{_PACKAGE}/content-types">'
        '<Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="model" '
        'ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/></Types>'
    ),
    "_rels/.rels": (
        f'{_XML}<Relationships xmlns="{_PACKAGE}/relationships">'
        f'<Relationship Target="/{_MODEL_PATH}" Id="rel0" Type="{_SCHEMAS}/2013/01/3dmodel"/>'
        "</Relationships>"
    ),
}
_MODEL_START = (
    f'{_XML}<model unit="millimeter" xmlns="{_SCHEMAS}/core/2015/02" '
    f'xmlns:m="{_SCHEMAS}/material/2015/02">\n'
    '<metadata name="Application">bezview</metadata>\n<resources>\n'
)
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Some slicers cannot read the ZIP64 format, which a member needs from 2 GiB on. A mesh of this many
# triangles, at up to 200 bytes for each, stays below that.
_MAX_PLAIN_ZIP_TRIANGLES = 10_000_000


def write_3mf(mesh: Mesh, file: BinaryIO) -> None:
    """Write the archive. 3MF always has a unit, so a model without one is in millimetres."""
    with zipfile.ZipFile(file, "w") as archive:
        for name, text in _PACKAGE_FILES.items():
            archive.writestr(_describe_member(name), text)
        is_large = len(mesh.triangles) > _MAX_PLAIN_ZIP_TRIANGLES
        with archive.open(_describe_member(_MODEL_PATH), "w", force_zip64=is_large) as member:
            _write_model(mesh, member)


def _describe_member(name: str) -> zipfile.ZipInfo:
    """Describe a compressed member with a fixed date, so that equal meshes give equal files."""
    member = zipfile.ZipInfo(name)
    member.compress_type = zipfile.ZIP_DEFLATED
    return member


def _write_model(mesh: Mesh, file: Any) -> None:
    file.write(_MODEL_START.encode())
    objects: dict[object, tuple[int, Floats]] = {}
    items = []
    for instance in instances_of(mesh):
        if not len(instance.mesh.triangles):
            continue
        # Only an object has a name and a colour, so instances that differ in either are copies.
        key = instance.mesh, instance.name, instance.color, instance.opacity
        if key not in objects:
            number = 2 * len(objects) + 2
            objects[key] = number, _write_object(file, number, instance)
        number, origin = objects[key]
        rows = np.vstack([instance.transform[:3, :3].T, instance.transform[:3] @ (*origin, 1)])
        numbers = " ".join(map(repr, rows.ravel().tolist()))
        items.append(f'<item objectid="{number}" transform="{numbers}"/>\n')
    file.write(f"</resources>\n<build>\n{''.join(items)}</build>\n</model>\n".encode())


def _write_object(file: Any, number: int, instance: MeshInstance) -> Floats:
    """Write an object, after its colour group `number` − 1. Return its vertices' origin (3,)."""
    # This applies the instance's colour and opacity to the vertices.
    body = rounded(assemble_instances([instance._replace(transform=np.eye(4))]))
    origin = choose_origin(body.positions)
    # A slicer judges by the indices whether a mesh is closed, so creases must share their vertices.
    _, first, inverse = np.unique(
        body._provenance.shared_ids[body.triangles], return_index=True, return_inverse=True
    )
    positions = body.positions[body.triangles.ravel()[first]] - origin
    triangles = inverse.reshape(-1, 3)
    name = _NOT_IN_XML.sub("_", instance.name)
    attributes = f" name={quoteattr(name)}" if name else ""
    triangle = '<triangle v1="%d" v2="%d" v3="%d"'
    if body.colors is not None:
        entries = _write_colors(file, number - 1, body.colors, body.alphas)[body.triangles]
        attributes += f' pid="{number - 1}" pindex="0"'
        if entries.any():
            triangle += f' pid="{number - 1}" p1="%d" p2="%d" p3="%d"'
            triangles = np.hstack([triangles, entries])
    file.write(f'<object id="{number}" type="model"{attributes}>\n<mesh>\n<vertices>\n'.encode())
    write_rows(file, '<vertex x="%.9g" y="%.9g" z="%.9g"/>\n', positions)
    file.write(b"</vertices>\n<triangles>\n")
    write_rows(file, triangle + "/>\n", triangles)
    file.write(b"</triangles>\n</mesh>\n</object>\n")
    return origin


def _write_colors(file: Any, number: int, colors: Floats, alphas: Floats | None) -> Ints:
    """Write a group of the distinct ones among colours (n, 3), and return each one's entry."""
    rgba = np.column_stack(
        [fill_colors(colors), np.ones(len(colors)) if alphas is None else alphas]
    )
    packed = np.rint(255 * rgba).astype(np.int64) @ (2**24, 2**16, 2**8, 1)
    distinct, entries = np.unique(packed, return_inverse=True)
    file.write(f'<m:colorgroup id="{number}">\n'.encode())
    write_rows(file, '<m:color color="#%08X"/>\n', distinct[:, None])
    file.write(b"</m:colorgroup>\n")
    return entries
