"""Decides which of a CAD document's points are shown, and gathers them into `Points`."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from renderer.formats.cad.records import NO_POINTS, Component, PointsRecord, Style
from renderer.kernel.checks import LARGEST
from renderer.splines.points import Points


def drop_stray_points(components: Sequence[Component], warnings: list[str]) -> None:
    """Leave out a file's points unless they are all that it has. Most are for construction."""
    kinds = {isinstance(g, PointsRecord) for each in components for g, _ in each.items}
    if kinds == {True, False}:
        warnings.append(NO_POINTS)
        for each in components:
            each.items = [item for item in each.items if not isinstance(item[0], PointsRecord)]


def gather_points(component: Component, warnings: list[str]) -> Iterator[tuple[Points, Style]]:
    """Yield a component's own points, as one item for each style, since files list them singly."""
    groups: dict[tuple[Style, bool], list[PointsRecord]] = defaultdict(list)
    for record, style in component.items:
        if isinstance(record, PointsRecord):
            groups[style, bool(record.colors)].append(record)
    for (style, has_colors), records in groups.items():
        positions = np.array([point for x in records for point in x.positions], float)
        is_valid = (np.abs(positions.reshape(-1, 3)) <= LARGEST).all(axis=1)
        if not is_valid.all():
            warnings.append(
                f"a point of {component.name or 'the model'} is left out: "
                "its coordinates are too large or not finite"
            )
        if is_valid.any():
            colors = np.array([color for x in records for color in x.colors])
            points = Points(positions[is_valid], name=style.name, group=style.layer)
            yield points._with_colors(colors[is_valid] if has_colors else None), style
