"""Solids, parts and drawings for a release to save, and what must be read back from each file."""

import renderer
from renderer import Curve, Part, Surface, shapes


def _translation(x, y, z):
    return [[1, 0, 0, x], [0, 1, 0, y], [0, 0, 1, z]]


def models():
    """File names, and what is saved under them."""
    corners = [(-20, -15), (20, -15), (20, 15), (-20, 15)]
    outline = Curve.bezier(corners, degree=1, closed=True)
    plate = shapes.extrude([outline, shapes.circle(4)], (0, 0, 5), capped=True)
    pin = shapes.cylinder(2, z=(0, 10), capped=True)
    pins = [
        Part(pin, name="left pin", transform=_translation(-12, 0, 0)),
        Part(pin, name="Stift ä", color="gold", transform=_translation(12, 0, 0)),
    ]
    assembly = [
        Part(plate, name="plate", color="steelblue"),
        Part(pins, name="pins", color="tomato", transform=_translation(0, 0, 5)),
    ]
    heights = [[0, 1, 0], [1, 3, 1], [0, 1, 0]]
    net = [[(4 * i, 3 * j, z) for j, z in enumerate(row)] for i, row in enumerate(heights)]
    hole = shapes.circle(0.25).transformed([[1, 0, 0.5], [0, 1, 0.5]])
    sheet = Surface.bezier(net, name="canopy").trimmed(holes=[hole])
    arch = Curve.bezier([(0, 0), (0, 8), (8, 8), (8, 0)], name="arch")
    drawing = [
        Part(arch, color="tomato"),
        Part(outline.replace(name="frame"), color="teal"),
        shapes.circle(4).replace(name="hole"),
    ]
    return {
        "plate.step": plate,
        "assembly.step": assembly,
        "sheet.step": [sheet, arch],
        "assembly.obj": assembly,
        "sheet.obj": sheet,
        "drawing.svg": drawing,
    }


def measure(model):
    """A model's measures, names and colours. None depends on how its faces are split.

    Parts without a name are left out, as they only show how a reader groups loose geometry.
    """
    curves = [
        item.transformed(instance.transform)
        for instance in model.instances
        for item in instance.body.items
        if isinstance(item, Curve)
    ]
    return {
        "unit": model.unit,
        "bounds": model.bounds.tolist(),
        "area": model.area,
        "volume": model.volume,
        "length": float(sum(curve.arc_length() for curve in curves)),
        "colors": _list_colors(model),
        "groups": sorted(filter(None, model.groups)),
        "parts": [_measure_part(part) for part in model.parts if part.name],
    }


def _measure_part(part):
    placed = renderer.load(part)
    return {
        "name": part.name,
        "bounds": placed.bounds.tolist(),
        "volume": placed.volume,
        "colors": _list_colors(placed),
        "parts": [_measure_part(inner) for inner in part.parts if inner.name],
    }


def _list_colors(model):
    colors = {own or instance.color for instance in model.instances for own in instance.body.colors}
    return sorted("#" + bytes(round(255 * x) for x in color).hex() for color in colors - {None})
