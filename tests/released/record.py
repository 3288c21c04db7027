"""Record what a release promises: `python -m tests.released.record NAME`, in its checkout.

It writes tests/released/NAME/ once. Those files are never written again. The pictures listed here
are those of the latest release; each earlier folder lists its own in pictures.json.
"""

import contextlib
import inspect
import io
import json
import re
import sys
import warnings
from pathlib import Path

import numpy as np

import renderer
from renderer import Curve, Patches, Surface
from renderer.cli import main
from tests.released import assemblies, documented

COMMANDS = ("view", "sketch", "render", "mesh", "convert", "info", "doctor")
FORM = "basis degree closed domain knots breakpoints points weights tangents du dv twists control"
# A model is a built-in name, or one of the files that the release saved.
PICTURES = {
    "default": ("teapot", {}),
    "edges": ("plate.step", {}),
    "no-edges": ("plate.step", {"show": "none", "projection": "orthographic"}),
    "parts": ("assembly.step", {}),
    "part-colors": ("assembly.step", {"shading": "parts", "tessellator": "gpu", "azimuth": 140}),
    "hidden-part": ("assembly.step", {"hide": "left pin", "background": "transparent"}),
    "section": ("assembly.step", {"clip": (0, -1, 0, 0), "show": "caps"}),
    "open-section": ("assembly.step", {"clip": (0, -1, 0, 0)}),
    "colored": ("assembly.obj", {}),
    "trimmed": ("sheet.obj", {"show": "edges,isolines"}),
    "labelled-axes": ("cone", {"show": "axes,labels"}),
    "drawing": ("drawing.svg", {}),
}
PICTURE_SIZE = (240, 160)


def models():
    """File names, and what is saved under them: every basis, and every format."""
    random = np.random.default_rng(1)

    def numbers(*shape):
        return random.normal(size=shape).round(2)

    def weights(*shape):
        return random.uniform(0.5, 2, shape).round(2)

    curves, surfaces = [], []
    for closed in (False, True):
        n = 6 if closed else 7
        curves += [
            Curve.bezier(numbers(n, 3), weights(n), degree=3, closed=closed, name="left wing"),
            Curve.hermite(numbers(n, 3), numbers(n, 3), closed=closed, group="two words"),
            Curve.interpolating(numbers(n, 2), closed=closed),
            Curve.catmull_rom(numbers(n, 3), closed=closed, name="Bézier"),
            Curve.natural(numbers(n, 3), closed=closed),
            Curve.bspline(numbers(n, 2), closed=closed),
            Curve.nurbs(numbers(n, 3), 2, weights=weights(n), closed=closed, domain=(0.5, 3)),
        ]
        n, pair = 3 if closed else 4, (closed, False)
        surfaces += [
            Surface.bezier(numbers(n, 3, 3), weights(n, 3), closed=pair, name="a", group="b c"),
            Surface.hermite(*numbers(4, 3, 2, 3), closed=pair),
            Surface.interpolating(numbers(n, 4, 3), closed=pair),
            Surface.catmull_rom(numbers(4, 4, 3), closed=pair),
            Surface.bspline(numbers(4, 4, 3), closed=pair),
            Surface.nurbs(numbers(4, 3, 3), 2, weights=weights(4, 3), closed=pair),
        ]
    loose = [
        Patches(numbers(2, 4, 4, 3), group="left wing"),
        Patches(numbers(1, 2, 3, 3), group="left"),
    ]
    rational = Patches(np.concatenate([numbers(1, 3, 3, 3), weights(1, 3, 3, 1)], 3), group="w")
    return {
        "curves.obj": curves,
        "surfaces.obj": surfaces,
        "patches.obj": [*loose, rational],
        "patches.bv": [*loose, rational],
        "patches.bpt": loose,
        "patches.newell": loose[0],
        "patches.txt": loose[0],
    }


def contents(model):
    """All that a model holds, as plain data."""

    def plain(value):
        if isinstance(value, tuple):
            return [plain(part) for part in value]
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else value

    return [
        {"type": type(item).__name__}
        | {key: plain(getattr(item, key, None)) for key in ("name", "group", *FORM.split())}
        for item in model.items
    ]


def signatures():
    """Each public name, with [name, kind, default] for each parameter if it can be called."""
    found = {}

    def note(name, value):
        found[name] = None
        if inspect.ismodule(value):
            for member in value.__all__:
                note(f"{name}.{member}", getattr(value, member))
        elif callable(value):
            with contextlib.suppress(ValueError):  # exceptions have no signature
                found[name] = [
                    [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
                    for p in inspect.signature(value).parameters.values()
                ]
        if inspect.isclass(value) and not issubclass(value, BaseException):
            for member in dir(value):
                if not member.startswith("_"):
                    note(f"{name}.{member}", getattr(value, member))

    for name in renderer.__all__:
        note(name, getattr(renderer, name))
    return found


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(list(words))
    return text.getvalue()


def flags():
    """The flags that each command's help lists."""
    return {
        command: sorted(set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", printed(command, "--help"))))
        for command in COMMANDS
    }


def draw(folder, model, options):
    """One of a release's pictures, as the installed code draws it."""
    is_file = isinstance(model, str) and (folder / model).is_file()
    return renderer.render(folder / model if is_file else model, size=PICTURE_SIZE, **options)


def record(folder):
    folder.mkdir()
    files = {}
    for name, model in models().items():
        with warnings.catch_warnings(action="ignore"):
            renderer.save(model, folder / name)
        files[name] = contents(renderer.load(folder / name))
    measures = {}
    for name, model in assemblies.models().items():
        with warnings.catch_warnings(action="ignore"):
            renderer.save(model, folder / name)
        measures[name] = assemblies.measure(renderer.load(folder / name))
    for name, (model, options) in PICTURES.items():
        renderer.save_image(draw(folder, model, options), folder / f"{name}.png")
    promises = {
        "files": files,
        "pictures": PICTURES,
        "measures": measures,
        "signatures": {k: v for k, v in signatures().items() if documented.is_documented(k)},
        "members": {name: sorted(words.split()) for name, words in documented.MEMBERS.items()},
        "flags": flags(),
        "info": json.loads(printed("info", "--json")),
    }
    for name, entries in promises.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(Path(__file__).with_name(sys.argv[1]))
