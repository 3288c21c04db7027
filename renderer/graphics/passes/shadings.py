"""The defines and uniforms of shaders/include/shadings.glsl, for the exact and plain passes."""

from pathlib import Path
from typing import Any

import moderngl
import numpy as np

from renderer.graphics import palette
from renderer.graphics.frame import Frame
from renderer.graphics.overlays.inspection import CURVATURES, scene_curvature_range
from renderer.graphics.scene import Scene
from renderer.support.errors import InputError
from renderer.support.settings import Settings

# The shadings that show the surface's own colour, or a texture in its place.
_COLOURED = ("smooth", "flat", "parts", "checker", "none")
# The opacity of lines drawn on a surface. The value is a matter of appearance.
_INK_STRENGTH = 0.72


def is_textured(settings: Settings) -> bool:
    return settings.texture is not None and settings.shading in _COLOURED


def is_machined(scene: Scene) -> bool:
    """Return whether the scene is CAD input or has trimmed solids.

    Such models have flat faces, and are lit so that adjacent faces are easy to tell apart.
    """
    solids = (
        body.has_faces and body.model.brep.trimmed_part.shell_closed.any() for body in scene.bodies
    )
    return scene.cached("machined", lambda: scene.model.unit is not None or any(solids))


def shading_defines(settings: Settings, machined: bool) -> dict[str, int]:
    return {
        f"SHADING_{settings.shading.upper()}": 1,
        **{name.upper(): name in settings.show for name in ("wireframe", "isolines", "seams")},
        "MACHINED": machined,
        "TEXTURED": is_textured(settings),
        "PATCH_COLOURS": len(palette.DISTINCT),
        "COLOUR_MAP_STOPS": len(palette.COLOUR_MAP),
        "SEAM_COLOURS": len(palette.SEAMS),
    }


def shows_only_lines(settings: Settings) -> bool:
    """Return whether the surface is drawn only to hide the lines that lie behind it."""
    return settings.shading == "none" and not {"wireframe", "isolines"}.isdisjoint(settings.show)


def surface_ink(settings: Settings) -> tuple[float, ...]:
    """Return the RGB and strength of lines on the surface. Strength 0 selects its own colour."""
    if shows_only_lines(settings):
        return (*settings.base_color[:3], 0)
    if settings.shading == "zebra":
        return (*palette.NET, 1)
    has_base_colour = settings.shading in ("smooth", "flat", "none")
    return (
        *(palette.ink_on(settings.base_color) if has_base_colour else palette.DARK_INK),
        _INK_STRENGTH,
    )


def shading_uniforms(frame: Frame) -> dict[str, Any]:
    scene, settings = frame.scene, frame.settings
    uniforms: dict[str, Any] = {
        "u_model_from_view": frame.view[:3, :3].T,
        "u_opacity": float(not shows_only_lines(settings)),
        "u_ink": np.array(surface_ink(settings)),
        "u_highlight": palette.HIGHLIGHT,
        "u_stripes": float(settings.stripes),
        "u_patch_colours": palette.DISTINCT,
        "u_colour_map": palette.COLOUR_MAP,
        "u_seam_colours": np.array(list(palette.SEAMS.values())),
    }
    if settings.shading in CURVATURES:
        power = 1 if settings.shading == "mean" else 2
        uniforms["u_curvature_range"] = scene_curvature_range(scene, settings) * scene.scale**power
    if settings.texture is not None and is_textured(settings):
        path = Path(settings.texture)
        key = path, path.stat().st_mtime_ns if path.is_file() else None
        uniforms["u_picture"] = scene.cached(
            "texture", lambda: _load_texture(frame.context, path), key
        )
    return uniforms


def _load_texture(context: moderngl.Context, path: Path) -> moderngl.Texture:
    """Load a texture with premultiplied alpha, and with (0, 0) at the image's lower left corner."""
    from PIL import Image, ImageOps, UnidentifiedImageError

    try:
        with Image.open(path) as file:
            image = ImageOps.exif_transpose(file)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        unknown = isinstance(error, UnidentifiedImageError)
        reason = "not a picture in a known format" if unknown else getattr(error, "strerror", None)
        raise InputError(f"texture: cannot read {path}: {reason or error}") from None
    if image.mode.startswith("I;16"):
        image = Image.fromarray((np.asarray(image) >> 8).astype(np.uint8))
    image = ImageOps.flip(image.convert("RGBA").convert("RGBa"))
    image.thumbnail((context.info["GL_MAX_TEXTURE_SIZE"],) * 2)
    texture = context.texture(image.size, 4, image.tobytes())
    texture.build_mipmaps()
    return texture
