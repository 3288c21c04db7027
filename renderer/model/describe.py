"""The facts about a model that `bezview info` prints."""

from collections import Counter
from typing import Any

from renderer.brep.continuity import edge_continuity
from renderer.brep.face import Face, leaves_border
from renderer.model.instances import by_body
from renderer.model.model import Model
from renderer.splines.curve import Curve
from renderer.splines.joins import CLASSES
from renderer.splines.patches import Patches
from renderer.splines.surface import Surface


def describe(model: Model) -> dict[str, Any]:
    """Plain numbers, strings, lists and dicts, ready for JSON. Every instance is counted."""
    bodies = by_body(model.instances)
    counts: Counter[str] = Counter()
    gap = angle = 0.0
    for body, instances in bodies.items():
        own, own_gap, own_angle = _counts(body, cad=bool(model.unit))
        counts.update({name: int(count) * len(instances) for name, count in own.items()})
        gap, angle = max(gap, own_gap), max(angle, own_angle)
    distinct = {body: set(body.colors) for body in bodies}
    colors = {own or each.color for each in model.instances for own in distinct[each.body]}
    return {
        "name": model.name,
        "format": model.format,
        "unit": model.unit,
        "parts": sum(bool(each.path) for each in model.instances),
        **{name: counts[name] for name in ("solids", "faces", "trimmed_faces")},
        "patches": model.patch_count,
        **{name: counts[name] for name in ("curves", "segments")},
        "degrees": [list(d) for d in sorted({s.degree for b in bodies for s in b.patch_sets})],
        "curve_degrees": sorted({s.degree for body in bodies for s in body.segment_sets}),
        "rational": model.rational,
        "colors": len(colors - {None}),
        "bounds": model.bounds.tolist(),
        "area": model.area,
        "volume": model.volume,
        **{
            name: counts[name] for name in ("components", "closed_components", "degenerate_patches")
        },
        "edges": {name: counts[name] for name in ("shared", "open", "collapsed")},
        "continuity": {name: counts[f"edge {name}"] for name in CLASSES[1:]},
        "largest_gap": gap,
        "largest_angle": angle,
        "joins": {name: counts[f"join {name}"] for name in CLASSES},
        "groups": [label for label in model.groups if label],
        "warnings": list(model.warnings),
    }


def _counts(body: Model, cad: bool) -> tuple[dict[str, Any], float, float]:
    """What a body holds; and the largest gap and angle at its shared edges."""
    brep = body.brep
    shared = brep.edge_uses > 1
    level, gap, angle = (column[shared] for column in vars(edge_continuity(brep)).values())
    degenerate = brep.whole_degenerate.sum()  # each is a shell of its own, which is not counted
    curves = [item for item in body.items if isinstance(item, Curve)]
    joined = (curve for curve in curves if len(curve.pieces[0]) > 1 or curve.closed)
    # In a CAD file, loose patches are the polygons of a stored mesh, which are no faces.
    loose = sum(len(item) for item in body.items if isinstance(item, Patches)) * (not cad)
    faces = loose + sum(isinstance(item, Surface | Face) for item in body.items)
    counts = {
        "solids": (body.shell_volumes > 0).sum() * bool(faces),
        "faces": faces,
        "trimmed_faces": leaves_border(body.unsewn).sum(),
        "curves": len(curves),
        "segments": sum(len(segments.ids) for segments in body.segment_sets),
        "components": len(brep.shell_closed) - degenerate,
        "closed_components": brep.shell_closed.sum(),
        "degenerate_patches": degenerate,
        "shared": shared.sum(),
        "open": brep.edge_open.sum(),
        "collapsed": (brep.edge_collapsed & ~brep.edge_degenerate).sum(),
        **Counter(f"join {name}" for curve in joined for name in curve.continuity().classes),
        **{f"edge {name}": (level == k).sum() for k, name in enumerate(CLASSES)},
    }
    return counts, float(gap.max(initial=0)), float(angle.max(initial=0))
