"""How long loading takes, as a ratio to a peer on the same file in the same run.

python -m benchmarks.loading [PATCHES]
"""

import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import trimesh

from benchmarks.timing import best_seconds
from renderer.formats import load, save
from renderer.model.model import Model
from renderer.splines.patches import Patches


def peak_megabytes(task: Callable[[], object]) -> float:
    tracemalloc.start()
    task()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def patches_of(path: Path) -> object:
    return load(path).patch_sets


def bare_parse(path: Path) -> object:
    return np.fromstring(path.read_bytes(), sep=" ")


def random_patches(count: int) -> Model:
    return Model([Patches(np.random.default_rng(0).normal(size=(count, 4, 4, 3)).round(6))])


def _table(count: int, folder: Path) -> None:
    print(f"{'file':28}{'MB':>6}{'seconds':>9}{'peak MB':>9}{'speed':>7}  against")

    def row(title: str, path: Path, peer: Callable[[], object], peer_name: str) -> None:
        ours, theirs = best_seconds(partial(patches_of, path), peer)
        size, peak = path.stat().st_size / 1e6, peak_megabytes(partial(patches_of, path))
        print(f"{title:28}{size:6.0f}{ours:9.2f}{peak:9.0f}{theirs / ours:7.2f}  {peer_name}")

    table = folder / "model.bpt"
    for patches, suffixes in ((count // 10, [".bpt"]), (count, [".bpt", ".bv", ".obj"])):
        for path in map(table.with_suffix, suffixes):
            save(random_patches(patches), path)
            title = f"{patches:,} patches, {path.suffix}"
            row(title, path, partial(bare_parse, table), "numpy.fromstring of the .bpt")

    sphere, path = trimesh.creation.icosphere(7), folder / "polygons.obj"
    sphere.export(path, include_normals=False)
    peer = partial(trimesh.load_mesh, path, process=False)
    row(f"{len(sphere.faces):,} triangles, .obj", path, peer, "trimesh.load_mesh")


def report(count: int = 100_000) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        _table(count, Path(scratch))


if __name__ == "__main__":
    report(*map(int, sys.argv[1:]))
