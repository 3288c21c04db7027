"""The facts about a model that `bezview info` prints."""

from collections import Counter
from typing import Any

import numpy as np

from renderer.brep.continuity import continuity_by_body
from renderer.brep.face import Face, leaves_border
from renderer.brep.mesh_continuity import shared_edge_continuity
from renderer.model.instances import by_body, has_points
from renderer.model.model import Item, Model
from renderer.splines.curve import Curve
from renderer.splines.joins import CLASSES, classify_joins
from renderer.splines.patches import Patches
from renderer.splines.surface import Surface
from renderer.support.arrays import Ints
from renderer.support.units import Units


def name_loose_items(model: Model) -> str:
    """Return "curves", "points" or "curves and points", or "" if the model has only surfaces."""
    bodies = by_body(model.instances)
    names = ["curves"] if any(body.segment_sets for body in bodies) else []
    names += ["points"] if has_points(model) else []
    return " and ".join(names)


def describe(model: Model, unit: str | None = None) -> dict[str, Any]:
    """Return the facts as plain values that are ready for JSON. Every instance is counted.

    Lengths, areas and volumes are in `unit`, or else in the model's own unit.
    """
    unit, factor = Units.choose(model.unit, unit)
    bodies = by_body(model.instances)
    area = model.area  # first, because it measures the faces of all the bodies in one pass
    counts: Counter[str] = Counter()
    largest_gap = largest_angle = 0.0
    by_edge = iter(continuity_by_body([body.brep for body in bodies if not body.mesh_body]))
    for body, instances in bodies.items():
        edges = shared_edge_continuity(body.mesh_body) if body.mesh_body else next(by_edge)
        shared = slice(None) if body.mesh_body else body.brep.edge_coedge_count > 1
        own = _count_contents(body, bool(model.unit)) | _count_classes("edge", edges.level[shared])
        counts.update({name: int(count) * len(instances) for name, count in own.items()})
        largest_gap = float(edges.gap[shared].max(initial=largest_gap))
        largest_angle = float(edges.angle[shared].max(initial=largest_angle))
    distinct = {body: set(body.colors) for body in bodies}
    colors = {own or each.color for each in model.instances for own in distinct[each.body]}
    return {
        "name": model.name,
        "format": model.format,
        "unit": unit,
        "parts": sum(bool(each.path) for each in model.instances),
        **{name: counts[name] for name in ("solids", "faces", "trimmed_faces")},
        "patches": model.patch_count,
        **{name: counts[name] for name in ("curves", "segments", "points")},
        "degrees": [list(d) for d in sorted({s.degree for b in bodies for s in b.patch_sets})],
        "curve_degrees": sorted({s.degree for body in bodies for s in body.segment_sets}),
        "rational": model.rational,
        "colors": len(colors - {None}),
        "bounds": (factor * model.bounds).tolist(),
        "area": factor**2 * area,
        "volume": model.volume and factor**3 * model.volume,
        **{
            name: counts[name] for name in ("components", "closed_components", "degenerate_patches")
        },
        "edges": {name: counts[name] for name in ("shared", "open", "collapsed")},
        "continuity": {name: counts[f"edge {name}"] for name in CLASSES[1:]},
        "largest_gap": factor * largest_gap,
        "largest_angle": largest_angle,
        "joins": {name: counts[f"join {name}"] for name in CLASSES},
        "groups": [label for label in model.groups if label],
        "warnings": [*model.warnings, *model._open_solid_warnings],
    }


def _count_contents(body: Model, is_cad: bool) -> dict[str, Any]:
    """Count the solids, faces, curves, edges and joins of a model that has no parts."""
    faces = sum(isinstance(item, Surface | Face) for item in body.items)
    if not is_cad:  # in a CAD file, loose patches are the polygons of a stored mesh
        faces += sum(len(item) for item in body.items if isinstance(item, Patches))
    return {
        "solids": (body.shell_volumes > 0).sum() if faces else 0,
        "faces": faces,
        "trimmed_faces": leaves_border(body.unsewn).sum(),
        "curves": sum(isinstance(item, Curve) for item in body.items),
        "points": sum(map(len, body.point_sets)),
        "segments": sum(len(segments.ids) for segments in body.segment_sets),
        **_count_topology(body),
        **_count_classes("join", _classify_curve_joins(body)),
    }


def _count_topology(body: Model) -> dict[str, Any]:
    """Count shells and edges. A patch with no area is a shell of its own, which is left out."""
    if mesh := body.mesh_body:
        degenerate = mesh.degenerate.sum()
        return {
            "components": len(mesh.shell_closed) - degenerate,
            "closed_components": mesh.shell_closed.sum(),
            "degenerate_patches": degenerate,
            "shared": np.count_nonzero(np.diff(mesh.pairs.first, prepend=-1)),
            "open": len(mesh.pairs.open),
            "collapsed": len(mesh.triangles) - degenerate,
        }
    brep = body.brep
    degenerate = brep.whole_degenerate.sum()
    return {
        "components": len(brep.shell_closed) - degenerate,
        "closed_components": brep.shell_closed.sum(),
        "degenerate_patches": degenerate,
        "shared": (brep.edge_coedge_count > 1).sum(),
        "open": brep.edge_open.sum(),
        "collapsed": (brep.edge_collapsed & ~brep.edge_degenerate).sum(),
    }


def _count_classes(prefix: str, levels: Ints) -> dict[str, int]:
    counts = np.bincount(levels, minlength=len(CLASSES)).tolist()
    return {f"{prefix} {name}": count for name, count in zip(CLASSES, counts, strict=True)}


def _classify_curve_joins(body: Model) -> Ints:
    """Return the continuity class of every join in the body's curves, degree by degree."""
    levels = [np.empty(0, int)]
    for segments in body.segment_sets:
        items, counts = np.unique(segments.source, return_counts=True)
        closed = np.array([_wraps_around(body.items[k]) for k in items.tolist()])
        levels.append(classify_joins(segments.control, segments.domain, counts, closed).level)
    return np.concatenate(levels)


def _wraps_around(item: Item) -> bool:
    """Whether the item is a closed curve whose domain has not been cut down."""
    if not isinstance(item, Curve) or not item.closed:
        return False
    return bool(item.domain == (item.breakpoints[0], item.breakpoints[-1]))
