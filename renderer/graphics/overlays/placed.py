"""What a model shows, body by body, with the transforms that place each body."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from renderer.brep.patch_table import PatchSet, SegmentSet
from renderer.kernel.evaluation import FIRST, evaluate_grid
from renderer.model.model import Model
from renderer.support.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from renderer.graphics.scene import Scene


@dataclass(frozen=True, eq=False)
class PlacedBody:
    """The instances of one body that show the same items."""

    body: Model
    items: Bools  # a mask of the body's items that are shown
    instances: Ints  # (k,) indices into the model's `instances`
    transforms: Floats  # (k, 4, 4)

    @property
    def is_trimmed(self) -> bool:
        return not self.body.mesh_body and self.body.unsewn.trimmed_count > 0

    @property
    def magnification(self) -> float:
        """The greatest factor by which any of the transforms scales a coordinate axis."""
        return float(np.linalg.norm(self.transforms[:, :3, :3], axis=1).max())

    def thinned(self, stride: int) -> "PlacedBody":
        return replace(
            self, instances=self.instances[::stride], transforms=self.transforms[::stride]
        )

    def patches(self) -> Iterator[tuple[PatchSet, Ints]]:
        """Yield each degree's patches, and the rows that are shown."""
        for patches in self.body.patch_sets:
            if len(rows := np.flatnonzero(self.items[patches.source])):
                yield patches, rows

    def segments(self) -> Iterator[tuple[SegmentSet, Ints]]:
        """Yield each degree's curve segments, and the rows that are shown."""
        for segments in self.body.segment_sets:
            if len(rows := np.flatnonzero(self.items[segments.source])):
                yield segments, rows

    def points(self, points: Floats) -> Floats:
        """Transform the body's points (n, ..., 3) to each instance, giving (k·n, ..., 3)."""
        moved = points.reshape(-1, 3) @ self.transforms[:, :3, :3].mT
        moved += self.transforms[:, None, :3, 3]
        return np.asarray(moved.reshape(-1, *points.shape[1:]))

    def control(self, control: Floats) -> Floats:
        """Transform homogeneous points (n, ..., 4) to each instance, giving (k·n, ..., 4)."""
        return (control.reshape(-1, 4) @ self.transforms.mT).reshape(-1, *control.shape[1:])

    def contains(self, patch: Ints, u: Floats, v: Floats) -> Bools:
        """Return a mask (n,) of the points on patches that are not trimmed away."""
        return self.body.unsewn.within_loops(patch, np.stack([u, v], axis=1))


def grid_points(control: Floats, lines: Sequence[int]) -> Floats:
    """Return a uniform grid of `lines` = (k, l) points on each of n patches, as (n·k·l, 3)."""
    u, v = (np.linspace(0, 1, count) for count in lines)
    return evaluate_grid(control, u, v).reshape(3, -1).T


def patch_lengths(control: Floats) -> Floats:
    """Estimate the greatest speed of each of n patches along u and along v, as (n, 2)."""
    t = np.linspace(0, 1, 5)
    speeds = np.linalg.norm(evaluate_grid(control, t, t, FIRST)[1:], axis=1)
    return np.asarray(speeds.max(axis=(2, 3)).T)


def placed_bodies(model: Model, hide: Sequence[str] = ()) -> list[PlacedBody]:
    instances, masks = model.instances, model.shown(hide)
    alike: dict[tuple[int, int], list[int]] = {}
    for index, (instance, mask) in enumerate(zip(instances, masks, strict=True)):
        alike.setdefault((id(instance.body), id(mask)), []).append(index)
    return [
        PlacedBody(
            instances[indices[0]].body,
            masks[indices[0]],
            np.array(indices),
            np.array([instances[k].transform for k in indices]),
        )
        for indices in alike.values()
        if masks[indices[0]].any()
    ]


def shown_bodies(scene: "Scene") -> list[PlacedBody]:
    return scene.cached("bodies", lambda: placed_bodies(scene.model, scene.hide))


def count_patches(bodies: Sequence[PlacedBody]) -> int:
    return sum(each.body.patch_count * len(each.instances) for each in bodies)
