"""Reads 3MF through lib3mf, the format's reference library. Components become parts."""

import io
import zipfile
from typing import Any

import numpy as np

from renderer.formats.meshes.building import build_mesh, check_facet_count, join_parts
from renderer.formats.source import Source
from renderer.model.model import Model
from renderer.model.part import Part
from renderer.support.arrays import Floats, Ints
from renderer.support.limits import MAX_FILE_BYTES

_MILLIMETRES = {
    "MicroMeter": 0.001,
    "MilliMeter": 1.0,
    "CentiMeter": 10.0,
    "Inch": 25.4,
    "Foot": 304.8,
    "Meter": 1000.0,
}


def read(source: Source) -> Model:
    _check_archive(source)
    try:
        import lib3mf

        wrapper = lib3mf.get_wrapper()
    except ImportError:
        raise source.error("reading 3MF needs lib3mf: pip install lib3mf") from None
    document = wrapper.CreateModel()
    reader = document.QueryReader("3mf")
    try:
        if source.path and str(source.path).isascii():
            reader.ReadFromFile(str(source.path))  # far faster than copying the bytes
        else:
            reader.ReadFromBuffer(source.data)
    except lib3mf.ELib3MFException as error:
        cause = error.error_message or error.error_description
        raise source.error(f"expected a valid 3MF file, found a damaged one ({cause})") from None
    objects, parts = _Objects(document), []
    items = document.GetBuildItems()
    while items.MoveNext():
        item = items.GetCurrent()
        parts += objects.place(item.GetObjectResource(), item.GetObjectTransform())
    return join_parts(parts).replace(unit="mm", warnings=objects.warnings)


def _check_archive(source: Source) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except zipfile.BadZipFile:
        raise source.error(
            "expected a 3MF archive, found one that is cut short or damaged"
        ) from None
    if size > MAX_FILE_BYTES:
        raise source.error(
            f"expected at most {MAX_FILE_BYTES:,} bytes (the limit), found {size:,} when unpacked"
        )


class _Objects:
    """Converts each object of a lib3mf model once, in millimetres."""

    def __init__(self, document: Any) -> None:
        self.warnings: dict[str, None] = {}
        self._document = document
        self._scale = _MILLIMETRES[document.GetUnit().name]
        self._models: dict[int, Model] = {}
        self._triangle_count = 0

    def place(self, resource: Any, transform: Any) -> list[Part]:
        """Return the part that places an object, or none if the object is empty."""
        key = resource.GetUniqueResourceID()
        if key not in self._models:
            self._models[key] = self._convert(resource)
        matrix = np.array(transform.Fields, float).T * (1, 1, 1, self._scale)
        model = self._models[key]
        return [Part(model, name=resource.GetName(), transform=matrix)] if model.items else []

    def _convert(self, resource: Any) -> Model:
        if resource.IsComponentsObject():
            components = map(resource.GetComponent, range(resource.GetComponentCount()))
            placed = (self.place(x.GetObjectResource(), x.GetTransform()) for x in components)
            return Model([part for parts in placed for part in parts])
        if not resource.IsMeshObject() or resource.BeamLattice().GetBeamCount():
            self.warnings["beam lattices and level sets are left out"] = None
        if not resource.IsMeshObject() or not resource.GetTriangleCount():
            return Model([])
        self._triangle_count += resource.GetTriangleCount()
        check_facet_count(self._triangle_count)
        vertices = _as_rows(resource.GetVertices(), np.float32).astype(float) * self._scale
        triangles = _as_rows(resource.GetTriangleIndices(), np.uint32).astype(int)
        return build_mesh(vertices, triangles, self._find_colors(resource))

    def _find_colors(self, mesh: Any) -> Floats | None:
        """Return the colours (n, 3, 4) at the triangles' corners, with NaN where there is none."""
        # Each row holds a property group, or 0 for none, and each corner's entry in that group.
        rows: Ints = _as_rows(mesh.GetAllTriangleProperties(), np.uint32).astype(np.int64)
        group, entry, has_default = mesh.GetObjectLevelProperty()
        if has_default:
            rows[rows[:, 0] == 0] = group, entry, entry, entry
        if not rows[:, 0].any():
            return None
        keys, inverse = np.unique(rows[:, :1] << 32 | rows[:, 1:], return_inverse=True)
        colors = np.array([self._look_up_color(*divmod(key, 2**32)) for key in keys.tolist()])
        return np.asarray(colors[inverse.reshape(-1, 3)])

    def _look_up_color(self, group: int, entry: int) -> tuple[float, ...]:
        kind = self._document.GetPropertyTypeByID(group).name if group else ""
        if kind == "BaseMaterial":
            color = self._document.GetBaseMaterialGroupByID(group).GetDisplayColor(entry)
        elif kind == "Colors":
            color = self._document.GetColorGroupByID(group).GetColor(entry)
        else:
            if kind:
                self.warnings["textures and mixed materials are not shown"] = None
            return (np.nan,) * 4
        return color.Red / 255, color.Green / 255, color.Blue / 255, color.Alpha / 255


def _as_rows(structures: list[Any], dtype: Any) -> Any:
    """Return a list of ctypes structures as an array with one row for each."""
    return np.frombuffer(b"".join(structures), dtype).reshape(len(structures), -1)
