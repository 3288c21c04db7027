"""python -m benchmarks.svg [FOLDER ...]: whether we outline what resvg paints.

By default the folders are the installed icon themes. matplotlib's output is always tried.
"""

import io
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import resvg_py
from PIL import Image, ImageDraw
from scipy.ndimage import binary_dilation, binary_erosion

from renderer.formats import load
from renderer.formats.source import Source
from renderer.formats.svg.document import OWN_MARK, Document
from renderer.formats.svg.reader import Drawing
from renderer.support.errors import InputError

FILES_PER_FOLDER = 200
WIDTH = 256
SLACK = 2  # pixels
# A file agrees if this fraction of our outlines lies on paint, and the same fraction of resvg's
# silhouette lies on our outlines.
AGREEMENT = 0.98
# Text is not drawn on either side, and a blur has no outline.
PLAIN = "* { filter: none !important; stroke-dasharray: none !important }"


def measure_agreement(path: Path) -> tuple[float, float] | None:
    """How much of our outlines on the page lies on paint, and of the silhouette on an outline."""
    png = resvg_py.svg_to_bytes(
        svg_path=str(path), width=WIDTH, dpi=96, style_sheet=PLAIN, skip_system_fonts=True
    )
    alpha = np.asarray(Image.open(io.BytesIO(bytes(png))).convert("RGBA"))[..., 3]
    if not alpha.any():
        return None
    model = load(path)
    drawing = Drawing(Document(Source(str(path), path.read_bytes())))
    strokes = [s.stroke_width * np.linalg.norm(s.matrix[:2, :2], 2) for s in drawing.shapes]
    scale = alpha.shape[1] / model.page[1, 0]
    thin, thick = (Image.new("1", alpha.shape[::-1]) for _ in range(2))
    for curve, stroke in zip(model.items, strokes, strict=True):
        points = (curve.sample(16) * (scale, -scale)).clip(-1e6, 1e6)
        ImageDraw.Draw(thin).line(points.ravel().tolist(), 1)
        ImageDraw.Draw(thick).line(points.ravel().tolist(), 1, int(stroke * scale) + 1)
        for x, y in points if stroke * scale > SLACK else ():
            ImageDraw.Draw(thick).circle((x, y), stroke * scale * 0.7, 1)
    # The silhouette is where the opacity jumps, as it does not in a gradient.
    jumps = np.hypot(*np.gradient(alpha.astype(float))) > 48
    silhouette = jumps & binary_erosion(np.ones_like(jumps), iterations=SLACK)

    def covered_fraction(marks: np.ndarray, ground: np.ndarray) -> float:
        near = binary_dilation(ground, np.ones((3, 3)), SLACK)
        return float(near[marks].mean()) if marks.any() else 1.0

    return covered_fraction(np.asarray(thin), alpha > 0), covered_fraction(
        silhouette, np.asarray(thick)
    )


def plots(folder: Path) -> list[Path]:
    """Plots of many kinds, on no background, which would hide every fault."""
    from matplotlib.figure import Figure

    x, grid = np.linspace(0.1, 10, 40), np.random.default_rng(1).random((6, 6))
    kinds = {
        "line": lambda ax: (ax.plot(x, np.sin(x), "o-", label="sine"), ax.legend()),
        "scatter": lambda ax: (ax.scatter(x, np.cos(x), s=9 * x), ax.set_xlim(2, 8)),
        "bars": lambda ax: ax.bar(range(6), grid[0]),
        "log bars": lambda ax: ax.bar(range(6), 10 ** (3 * grid[0]), log=True),
        "histogram": lambda ax: ax.hist(grid.ravel(), histtype="step"),
        "pie": lambda ax: ax.pie(grid[0], labels=list("abcdef")),
        "contours": lambda ax: ax.clabel(ax.contour(grid)),
        "mesh": lambda ax: ax.pcolormesh(grid),
        "boxes": lambda ax: ax.boxplot(grid),
        "violins": lambda ax: ax.violinplot(grid),
        "arrows": lambda ax: ax.quiver(grid, grid.T),
        "errors": lambda ax: (ax.errorbar(x, x, x / 9), ax.set_title(r"$\int x^2$"), ax.grid()),
    }
    for name, draw in kinds.items():
        figure = Figure(figsize=(4, 3))
        draw(figure.add_subplot())
        figure.savefig(folder / f"{name}.svg", transparent=True)
    return sorted(folder.glob("*.svg"))


def compare(title: str, paths: list[Path]) -> None:
    counts: Counter[str] = Counter()
    # bezview reads its own files in the model's coordinates, so they have no page to compare on.
    paths = [path for path in paths if OWN_MARK.encode() not in path.read_bytes()]
    for path in paths:
        try:
            found = measure_agreement(path)
        except InputError as error:
            counts["refused"] += 1
            print(f"  {error}", file=sys.stderr)
        except ValueError:
            counts["refused by resvg"] += 1
        else:
            if found is None or min(found) >= AGREEMENT:
                counts["agree" if found else "blank in resvg"] += 1
            else:
                verdict = "differ, with a warning" if load(path).warnings else "differ"
                counts[verdict] += 1
                print(f"  {path}: {found[0]:.2f}, {found[1]:.2f}; {verdict}", file=sys.stderr)
    print(f"{title}: {len(paths)} files; " + ", ".join(f"{n} {k}" for k, n in counts.most_common()))


def report(folders: list[Path] | None = None) -> None:
    print("SVG against resvg; the target is that no file is refused")
    with tempfile.TemporaryDirectory() as scratch:
        compare("matplotlib", plots(Path(scratch)))
    for folder in folders or sorted(Path("/usr/share/icons").glob("*")):
        if paths := sorted(path for path in folder.rglob("*.svg") if not path.is_symlink()):
            compare(folder.name, random.Random(0).sample(paths, min(len(paths), FILES_PER_FOLDER)))


if __name__ == "__main__":
    report([Path(name) for name in sys.argv[1:]])
