"""The defines and uniforms of shaders/include/shadings.glsl, for the exact and plain passes."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import moderngl
import numpy as np

from renderer.graphics import palette
from renderer.graphics.frame import Frame
from renderer.graphics.overlays.inspection import CURVATURES, scene_curvature_range
from renderer.graphics.scene import Scene
from renderer.kernel.vectors import normalize
from renderer.support.arrays import Floats
from renderer.support.errors import InputError
from renderer.support.settings import Settings

if TYPE_CHECKING:
    from PIL import Image

# The shadings that show the surface's own colour, or a texture in its place.
_COLOURED = ("smooth", "flat", "parts", "checker", "none")
# The shadings whose colours stand for values, which lighting and occlusion would falsify.
_MEASURES = ("normals", "zebra", "draft", *CURVATURES)
# The opacity of lines drawn on a surface. The value is a matter of appearance.
_INK_STRENGTH = 0.72
# A face whose draft is this many degrees short of a limit still meets it, despite rounding.
_DRAFT_SLACK = 0.01
# The key light stays below this elevation, in degrees, because its lamp needs an upright.
_MAX_LIGHT_ELEVATION = 89.9


def is_textured(settings: Settings) -> bool:
    return settings.texture is not None and settings.shading in _COLOURED


def is_occluded(settings: Settings) -> bool:
    return "occlusion" in settings.show and settings.shading not in _MEASURES


def is_machined(scene: Scene) -> bool:
    """Return whether the scene is CAD input or has trimmed solids.

    Such models have flat faces, and are lit so that adjacent faces are easy to tell apart.
    """
    solids = (
        body.has_faces and body.model.brep.trimmed_part.shell_closed.any() for body in scene.bodies
    )
    return scene.cached("machined", lambda: scene.model.unit is not None or any(solids))


def shading_defines(settings: Settings, machined: bool, materials: bool) -> dict[str, int]:
    return {
        f"SHADING_{settings.shading.upper()}": 1,
        **{name.upper(): name in settings.show for name in ("wireframe", "isolines", "seams")},
        "MACHINED": machined,
        "MATERIALS": materials,
        "MOVED_LIGHT": settings.light is not None,
        "SHOWS_COLOUR": settings.shading not in _MEASURES,
        "DRAFT_BANDS": len(palette.DRAFT),
        "TEXTURED": is_textured(settings),
        "PATCH_COLOURS": len(palette.DISTINCT),
        "COLOUR_MAP_STOPS": len(palette.COLOUR_MAP),
        "SEAM_COLOURS": len(palette.SEAMS),
    }


def _shows_only_lines(settings: Settings) -> bool:
    """Return whether the surface is drawn only to hide the lines that lie behind it."""
    return settings.shading == "none" and not {"wireframe", "isolines"}.isdisjoint(settings.show)


def surface_ink(settings: Settings) -> tuple[float, ...]:
    """Return the RGB and strength of lines on the surface. Strength 0 selects its own colour."""
    if _shows_only_lines(settings):
        return (*settings.base_color[:3], 0)
    if settings.shading == "zebra":
        return (*palette.NET, 1)
    has_base_colour = settings.shading in ("smooth", "flat", "gouraud", "none")
    return (
        *(palette.ink_on(settings.base_color) if has_base_colour else palette.DARK_INK),
        _INK_STRENGTH,
    )


def shading_uniforms(frame: Frame) -> dict[str, Any]:
    scene, settings = frame.scene, frame.settings
    uniforms: dict[str, Any] = {
        "u_model_from_view": frame.view[:3, :3].T,
        "u_opacity": float(not _shows_only_lines(settings)),
        "u_ink": np.array(surface_ink(settings)),
        "u_highlight": palette.HIGHLIGHT,
        "u_stripes": float(settings.stripes),
        "u_patch_colours": palette.DISTINCT,
        "u_colour_map": palette.COLOUR_MAP,
        "u_seam_colours": np.array(list(palette.SEAMS.values())),
    }
    if settings.light is not None:
        uniforms["u_key_light"] = _aim_light(*settings.light)
    if settings.shading == "draft":
        limits = np.array(palette.DRAFT_LIMITS, float)
        # The limits of draft include their own angle. So does the limit of a printable overhang.
        limits -= _DRAFT_SLACK * np.append(np.sign(limits[:-1]), 1)
        uniforms["u_draft_limits"] = np.sin(np.radians(limits))
        uniforms["u_draft_colours"] = np.array(list(palette.DRAFT.values()))
        uniforms["u_up"] = normalize(np.array(settings.up)) @ frame.view[:3, :3]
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


def _aim_light(azimuth: float, elevation: float) -> Floats:
    """Return the unit vector (3,) in view space toward a light, given its angles in degrees."""
    elevation = np.clip(elevation, -_MAX_LIGHT_ELEVATION, _MAX_LIGHT_ELEVATION)
    turn, rise = np.radians([azimuth, elevation])
    return np.array([np.cos(rise) * np.sin(turn), np.sin(rise), np.cos(rise) * np.cos(turn)])


def read_texture(path: Path) -> "Image.Image":
    """Read a texture with premultiplied alpha, and with (0, 0) at the image's lower left corner."""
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
    return ImageOps.flip(image.convert("RGBA").convert("RGBa"))


def _load_texture(context: moderngl.Context, path: Path) -> moderngl.Texture:
    image = read_texture(path)
    image.thumbnail((context.info["GL_MAX_TEXTURE_SIZE"],) * 2)
    texture = context.texture(image.size, 4, image.tobytes())
    texture.build_mipmaps()
    return texture
