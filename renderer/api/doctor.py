"""The checks of `bezview doctor`, which draws a sphere and compares it with the exact one."""

import os
import platform
import warnings
from contextlib import closing, suppress
from dataclasses import dataclass
from importlib import metadata
from typing import TYPE_CHECKING

import numpy as np

import renderer
from renderer.api.models import load
from renderer.support.arrays import Pixels
from renderer.support.errors import GraphicsError, RendererWarning
from renderer.support.settings import Settings

if TYPE_CHECKING:
    from renderer.graphics.offscreen import Offscreen

_PACKAGES = (
    *("numpy", "moderngl", "glcontext", "glfw", "slimgui", "pillow", "pythoncdt"),
    *("cadquery-ocp", "cadquery-ocp-novtk", "rhino3dm", "anywidget"),
)
# The prefixes of the environment variables that choose a driver or change what it does.
_VARIABLES = ("BEZVIEW_PLAIN", "MESA_", "LIBGL_", "GALLIUM_", "GLCONTEXT_", "__EGL_", "__GLX_")

# The test picture shows the unit sphere from the front.
_SIDE = 64  # pixels
_HALF_WIDTH = 1.25  # half the width of the picture, in model units
_TEST_SETTINGS = Settings().updated(
    size=(_SIDE, _SIDE),
    eye=(0, -5, 0),
    target=(0, 0, 0),
    fov=np.degrees(2 * np.arctan(_HALF_WIDTH / 5)),
    projection="orthographic",
    background="transparent",
    color="red",
)
# Antialiasing and the pixel error affect two pixels around the silhouette, so these are ignored.
_SILHOUETTE_MARGIN = 2 * (2 * _HALF_WIDTH / _SIDE)
_NORMAL_TOLERANCE = 0.1  # loose enough for the plain shader's interpolated normals


@dataclass(frozen=True)
class Finding:
    """One row of the report. If an essential check fails, pictures cannot be trusted."""

    subject: str
    works: bool
    detail: str
    essential: bool = False


def examine() -> list[Finding]:
    """Run every check, and return all that a bug report needs."""
    return [*_describe_installation(), *_check_headless_drawing(), _check_window()]


def _describe_installation() -> list[Finding]:
    versions = []
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions.append(f"{name} {metadata.version(name)}")
    about = f"{renderer.__version__}, Python {platform.python_version()}, {platform.platform()}"
    rows = {
        "bezview": about,
        "packages": ", ".join(versions),
        "environment": " ".join(
            f"{k}={v}" for k, v in os.environ.items() if k.startswith(_VARIABLES)
        ),
    }
    return [Finding(subject, True, detail) for subject, detail in rows.items() if detail]


def _check_headless_drawing() -> list[Finding]:
    from renderer.graphics.offscreen import Offscreen

    with closing(Offscreen()) as offscreen:
        try:
            driver = offscreen.driver
        except GraphicsError as error:
            return [Finding("OpenGL", False, str(error), essential=True)]
        kind = "in software" if driver.software else "on a GPU"
        limits = f"up to {driver.max_samples} samples and {driver.max_side} pixels per side"
        findings = [Finding("OpenGL", True, f"{driver.version}, {driver.name}, {kind}; {limits}")]
        faults = {name: _check_tessellator(offscreen, name) for name in ("cpu", "gpu", "auto")}
        statistics, failures = offscreen.statistics, offscreen.run(lambda p: list(p.failures))
    for name in ("cpu", "gpu"):
        detail = faults[name] or "draws with no display, and the picture is correct"
        findings.append(Finding(f"{name} tessellator", not faults[name], detail))
    findings += [Finding("fallback", False, failure) for failure in failures]
    if faults["auto"] or statistics is None:
        return [*findings, Finding("in use", False, _add_advice(faults), essential=True)]
    in_use = statistics.step
    # A fallback's name that has a comma already gives the number of samples.
    if "," not in in_use and statistics.samples > 1:
        in_use += f", {statistics.samples} samples"
    return [*findings, Finding("in use", True, in_use)]


def _add_advice(faults: dict[str, str]) -> str:
    from renderer.graphics.fallbacks import PLAIN_VARIABLE

    remedy = f"set {PLAIN_VARIABLE}=1" if faults["cpu"] else "pass --tessellator cpu"
    return f"{faults['auto']}; update the driver or {remedy}, and report this output"


def _check_tessellator(offscreen: "Offscreen", tessellator: str) -> str:
    """Describe what goes wrong with this tessellator, or return "" if it works."""
    sphere, settings = load("sphere"), _TEST_SETTINGS.updated(tessellator=tessellator)
    try:
        # A fallback is reported in its own row, so its warning is not needed.
        with warnings.catch_warnings(action="ignore", category=RendererWarning):
            lit, normals = (
                offscreen.image(sphere, settings.updated(shading=name))
                for name in ("smooth", "normals")
            )
    except GraphicsError as error:
        return str(error)
    return _compare_with_sphere(lit, normals)


def _compare_with_sphere(lit: Pixels, normals: Pixels) -> str:
    """Describe how two images (height, width, 4) differ from the sphere, or return ""."""
    x, z = np.meshgrid(*[_HALF_WIDTH * (2 * np.arange(_SIDE) + 1 - _SIDE) / _SIDE] * 2)
    radius = np.hypot(x, z)
    inside, outside = radius < 1 - _SILHOUETTE_MARGIN, radius > 1 + _SILHOUETTE_MARGIN
    if not lit[..., 3].any():
        return "draws nothing"
    if (lit[inside, 3] < 255).any() or lit[outside, 3].any():
        return "draws a sphere with holes or the wrong outline"
    exact = np.stack([x[inside], -np.sqrt(1 - radius[inside] ** 2), -z[inside]], axis=1)
    if abs(normals[inside, :3] / 127.5 - 1 - exact).max() > _NORMAL_TOLERANCE:
        return "draws a sphere with the wrong normals"
    red, green = lit[inside, 0], lit[inside, 1]
    if red.mean() < 2 * green.mean() or np.ptp(red) < 20:
        return "draws a red sphere in the wrong colour, or unlit"
    return ""


def _check_window() -> Finding:
    try:
        from renderer.viewer.window import probe

        return Finding("window", True, f"the display has OpenGL {probe()}")
    except (GraphicsError, ImportError) as error:
        return Finding("window", False, str(error))
