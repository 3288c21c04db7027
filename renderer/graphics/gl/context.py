"""Creating a headless OpenGL context, and querying a driver's capabilities."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import moderngl

from renderer.support.errors import GraphicsError

# The oldest supported OpenGL version, 3.3, in moderngl's notation.
OLDEST_VERSION = 330
# The version requested for tessellation shaders, 4.1, which is the highest that macOS has.
TESSELLATION_VERSION = 410
_SOFTWARE_NAMES = ("llvmpipe", "softpipe", "swiftshader", "software", "basic render")
# The number of EGL devices to try. A GPU that this user cannot open may be listed before the
# software device that works.
_EGL_DEVICES = 4

_driver_process: int | None = None  # the id of the process that first used OpenGL
_creation = threading.Lock()


def claim_driver() -> None:
    """Record that this process uses OpenGL. Call this before any use of OpenGL.

    A forked process inherits the driver's state but not its threads, and would wait for them
    forever, so it gets an error instead.
    """
    global _driver_process
    _driver_process = _driver_process or os.getpid()
    if _driver_process != os.getpid():
        raise GraphicsError(
            "this process was forked from one that had used OpenGL, which does not survive a "
            'fork; start it with spawn, as in multiprocessing.get_context("spawn").Pool()'
        )


@contextmanager
def default_context_preserved() -> Iterator[None]:
    """Restore the host program's default context, which moderngl replaces with each new one."""
    store = moderngl._store  # type: ignore[attr-defined]
    with _creation:
        default = store.default_context
        try:
            yield
        finally:
            store.default_context = default


def installation_advice() -> str:
    if sys.platform.startswith("linux"):
        return (
            "Install Mesa: `sudo apt install libegl1 libgl1 libgl1-mesa-dri` on Debian or Ubuntu, "
            "`sudo dnf install mesa-libEGL mesa-libGL mesa-dri-drivers` on Fedora."
        )
    return "Install your graphics card's current driver; on a machine with none, Mesa's llvmpipe."


def create_headless_context() -> moderngl.Context:
    """Create a context through EGL on Linux, which needs no display, and natively elsewhere."""
    claim_driver()
    backends: list[dict[str, Any]] = [{}]
    if sys.platform.startswith("linux"):
        # Naming the libraries saves a search that runs ldconfig.
        egl = {"backend": "egl", "libgl": "libGL.so.1", "libegl": "libEGL.so.1"}
        devices = [egl | {"device_index": index} for index in range(_EGL_DEVICES)]
        # With no DISPLAY, glcontext would try :0, which may be someone else's.
        backends = devices + backends if os.environ.get("DISPLAY") else devices
    reasons = []
    for backend in backends:
        # Some drivers give exactly the version that is asked for, so try the higher first.
        for version in (TESSELLATION_VERSION, OLDEST_VERSION):
            try:
                with default_context_preserved():
                    return moderngl.create_context(require=version, standalone=True, **backend)
            except Exception as error:  # glcontext raises plain `Exception`
                reasons.append(str(error))
    raise GraphicsError(
        f"OpenGL 3.3 or later is needed, and none was found ({reasons[1]}). {installation_advice()}"
    )


def forget_objects(context: moderngl.Context) -> None:
    """Stop tracking a context's objects. Call this before destroying it, which frees them all."""
    context.gc_mode = None  # type: ignore[assignment]
    context.objects.clear()


@dataclass(frozen=True)
class Driver:
    name: str
    version: str
    tessellates: bool
    software: bool
    max_samples: int
    max_side: int  # the greatest width or height of a texture or a framebuffer, in pixels

    @classmethod
    def of(cls, context: moderngl.Context) -> "Driver":
        info = context.info
        limits = (info["GL_MAX_RENDERBUFFER_SIZE"], info["GL_MAX_TEXTURE_SIZE"])
        return cls(
            info["GL_RENDERER"],
            info["GL_VERSION"],
            context.version_code >= TESSELLATION_VERSION,
            any(name in info["GL_RENDERER"].lower() for name in _SOFTWARE_NAMES),
            context.max_samples,
            min(*limits, *info["GL_MAX_VIEWPORT_DIMS"]),
        )

    def tessellator(self, wanted: str) -> str:
        """Resolve the `tessellator` setting to "cpu" or "gpu" for this driver."""
        if wanted == "gpu" and not self.tessellates:
            raise GraphicsError(
                f"the gpu tessellator needs the tessellation shaders of OpenGL 4.1, and this "
                f"driver has OpenGL {self.version}; the cpu tessellator draws the same picture"
            )
        if wanted != "auto":
            return wanted
        # A software driver tessellates on the CPU too, and does it again for every frame.
        return "gpu" if self.tessellates and not self.software else "cpu"
