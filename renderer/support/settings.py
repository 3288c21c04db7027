"""The options that affect a picture, declared once for the flags, the keywords and the panel."""

import difflib
from dataclasses import dataclass, field, fields, replace
from typing import Any, Protocol

from renderer.support import options
from renderer.support.errors import InputError
from renderer.support.fields import (
    DEFAULT_COLORMAP,
    HeldField,
    read_colormap,
    read_field,
    read_range,
)
from renderer.support.options import Colour, Vector
from renderer.support.units import MILLIMETRES_PER_UNIT

PROJECTIONS = ("perspective", "orthographic")
TESSELLATORS = ("auto", "cpu", "gpu")
SHADINGS = (
    *("smooth", "flat", "gouraud", "normals", "patches", "parts"),
    *("checker", "zebra", "gaussian", "mean", "draft", "none"),
)
OVERLAYS = (
    *("wireframe", "isolines", "control-net", "hulls", "normals"),
    *("seams", "comb", "ground", "axes", "edges", "caps", "labels", "control-polygon"),
    *("silhouettes", "hidden-edges", "occlusion", "ticks"),
)
MATERIALS = ("ceramic", "plastic", "matte", "metal")
VIEWS = ("front", "back", "left", "right", "top", "bottom", "iso")
DEFAULT_PIXEL_ERROR = 0.5  # pixels
DEFAULT_COLOUR = options.colour("#2596ad")
# The range of the magnification, where 1 fits the model in the picture.
MIN_ZOOM = 1e-6
MAX_ZOOM = 1e9
read_level = options.count(1, 100_000)
read_unit = options.choice(tuple(MILLIMETRES_PER_UNIT))


def _option(default: Any, read: options.Reader, metavar: str, text: str) -> Any:
    """Declare a field of `Settings`, with its reader and its command-line help."""
    return field(
        default=None if default is None else read(default),
        metadata={"read": read, "metavar": metavar, "help": text},
    )


def _choice(names: tuple[str, ...], text: str) -> Any:
    """Declare a field that holds one of `names`. The first name is the default."""
    listed = f"{text}: {', '.join(names)} (default {names[0]})"
    return _option(names[0], options.choice(names), "NAME", listed)


def check_option(name: str, value: Any, read: options.Reader) -> Any:
    """Return `read(value)`, or raise an InputError that names the option."""
    try:
        return read(value)
    except ValueError as expected:
        raise InputError(f"{name}: expected {expected}, found {value!r}") from None


class ModelDefaults(Protocol):
    @property
    def default_overlays(self) -> tuple[str, ...]: ...

    @property
    def default_stretch(self) -> str | None: ...


@dataclass(frozen=True)
class Camera:
    """An exact camera in model coordinates. `fov` is the vertical field of view in degrees."""

    eye: Vector
    target: Vector = (0.0, 0.0, 0.0)
    up: Vector = (0.0, 0.0, 1.0)
    fov: float = 30.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, check_option(name, value, _READERS[name]))
        _check_sight_line(self.eye, self.target)


@dataclass(frozen=True)
class Settings:
    size: tuple[int, int] = _option("1280x720", options.size, "WxH", "pixels (default 1280x720)")
    azimuth: float | None = _option(
        None, options.number(), "DEG", "angle about the up axis; 0 is the front, 90 the right side"
    )
    elevation: float | None = _option(
        None, options.number(-90, 90), "DEG", "height above the horizon; 90 is the top"
    )
    zoom: float = _option(1, options.number(MIN_ZOOM, MAX_ZOOM), "X", "magnification (default 1)")
    eye: Vector | None = _option(None, options.vector, "X,Y,Z", "the camera's exact position")
    target: Vector | None = _option(
        None, options.vector, "X,Y,Z", "the point the camera looks at (default: the model's centre)"
    )
    up: Vector = _option("0,0,1", options.direction, "X,Y,Z", "the up axis (default 0,0,1)")
    fov: float = _option(
        30, options.number(1e-6, 179), "DEG", "vertical field of view (default 30)"
    )
    projection: str = _choice(PROJECTIONS, "the projection")
    views: tuple[str, ...] | None = _option(
        None,
        options.ordered_choices(VIEWS),
        "A,B",
        f"several views in one labelled sheet, at one scale: {', '.join(VIEWS)}; "
        "they are orthographic unless --projection is given",
    )
    tessellator: str = _choice(TESSELLATORS, "where triangles are made")
    pixel_error: float | None = _option(
        None,
        options.number(0.01, 1000),
        "PX",
        f"the largest distance from triangles to the surface (default {DEFAULT_PIXEL_ERROR})",
    )
    level: int | None = _option(None, read_level, "N", "use N by N cells per patch instead")
    shading: str = _choice(SHADINGS, "the surface's colouring")
    show: tuple[str, ...] = _option(
        (),
        options.choices(OVERLAYS),
        "A,B",
        f"overlays: {', '.join(OVERLAYS)}; none leaves out a CAD file's edges",
    )
    color: Colour | None = _option(
        None, options.colour, "CSS", "the model's colour, overriding its own colours"
    )
    background: Colour = _option("#eeece7", options.colour, "CSS", "a colour, or transparent")
    samples: int = _option(4, options.count(1, 64), "N", "antialiasing; 1 is none (default 4)")
    clip: tuple[float, ...] | None = _option(
        None, options.plane, "A,B,C,D", "cut away whatever has Ax + By + Cz > D"
    )
    hide: tuple[str, ...] = _option(
        (), options.labels, "NAME", "leave out a group or a part; may repeat"
    )
    texture: str | None = _option(
        None,
        options.file_name,
        "IMAGE",
        "an image to map onto each surface by (u, v), or by the file's texture coordinates",
    )
    construction: tuple[float, ...] | None = _option(
        None, options.parameters, "T|U,V", "draw de Casteljau's construction at this parameter"
    )
    construction_on: int | None = _option(
        None,
        options.count(0, 10**12),
        "N",
        "the construction's curve or patch (default: every curve, or a patch that faces the eye)",
    )
    curvature_range: float | None = _option(
        None, options.positive, "K", "where the curvature's colours saturate (default: automatic)"
    )
    stripes: int = _option(
        20, options.count(1, 1000), "N", "zebra stripes per 180 degrees (default 20)"
    )
    comb_scale: float = _option(
        1, options.number(1e-3, 1e3), "X", "the length of the comb's teeth (default 1)"
    )
    stretch: Vector | str | None = _option(
        None,
        options.factors,
        "X,Y,Z",
        "scale the view along each axis; fit makes the extents equal",
    )
    dimension: tuple[tuple[float, ...], ...] = _option(
        (), options.point_pairs, "X,Y,Z,X,Y,Z", "a labelled distance between two points; may repeat"
    )
    unit: str | None = _option(
        None,
        read_unit,
        "NAME",
        f"the unit that lengths are shown in: {', '.join(MILLIMETRES_PER_UNIT)}",
    )
    opacity: float = _option(
        1, options.number(0, 1), "X", "from 0 to 1, for the whole model (default 1)"
    )
    material: str | None = _option(
        None,
        options.choice(MATERIALS),
        "NAME",
        f"for the parts that have none of their own: {', '.join(MATERIALS)}",
    )
    light: tuple[float, ...] | None = _option(
        None,
        options.angles,
        "AZ,EL",
        "the key light's direction in degrees: to the right of the camera, and above it",
    )
    explode: float = _option(
        0,
        options.number(0, 100),
        "X",
        "move the parts apart; at 1, each one's offset from the centre doubles (default 0)",
    )
    field: HeldField | str | None = _option(
        None,
        read_field,
        "NAME",
        "colour the surfaces by x, y, z, or a field that came with the model; none leaves that out",
    )
    colormap: str = _option(
        DEFAULT_COLORMAP, read_colormap, "NAME", f"the field's colours (default {DEFAULT_COLORMAP})"
    )
    field_range: tuple[float, ...] | None = _option(
        None,
        read_range,
        "LOW,HIGH",
        "the values at the colour map's ends (default: automatic)",
    )

    @property
    def base_color(self) -> Colour:
        """The colour of geometry that has no colour of its own."""
        return self.color or DEFAULT_COLOUR

    def for_model(self, model: ModelDefaults) -> "Settings":
        """Return these settings with the model's default stretch and overlays added.

        The overlays are not added if `show` contains "none".
        """
        changes: dict[str, Any] = {}
        if "none" not in self.show and not set(model.default_overlays) <= set(self.show):
            changes["show"] = (*self.show, *model.default_overlays)
        if self.stretch is None and model.default_stretch:
            changes["stretch"] = model.default_stretch
        return self.updated(**changes) if changes else self

    def updated(self, *, camera: Camera | None = None, **keywords: Any) -> "Settings":
        """Return a copy with these options validated and set. None selects an option's default."""
        if camera is not None:
            if not isinstance(camera, Camera):
                raise InputError(f"camera: expected a renderer.Camera, found {camera!r}")
            if keywords.get("views") is not None:
                raise InputError("give views or camera, not both")
            keywords = vars(camera) | keywords
        values = {name: _read_option(name, value) for name, value in keywords.items()}
        _clear_excluded_options(values)
        settings = replace(self, **values)
        if settings.eye is not None and settings.target is not None:
            _check_sight_line(settings.eye, settings.target)
        return settings

    def require_one_view(self, output: str) -> "Settings":
        """Return these settings, or raise InputError if they ask for a sheet of several views.

        `output` names what cannot show a sheet, such as "the window".
        """
        if self.views:
            raise InputError(
                f"views: {output} shows one view at a time; use render for a still sheet of views"
            )
        return self

    def flags(self) -> list[str]:
        """Return the command-line arguments that reproduce these settings."""
        words = []
        for name, value in vars(self).items():
            flag = "--" + name.replace("_", "-")
            if name == "hide":
                words += [f"{flag}={group}" for group in value]
            elif name == "dimension":
                words += [f"{flag}={_format_value(name, pair)}" for pair in value]
            elif value != _DEFAULTS[name] and not isinstance(value, HeldField):
                words += [flag, _format_value(name, value)]
        return words


_READERS = {option.name: option.metadata["read"] for option in fields(Settings)}
_DEFAULTS = vars(Settings())
# Pairs of groups of options that cannot be used together.
_EXCLUSIVE_OPTIONS = (
    (("level",), ("pixel_error",)),
    (("eye",), ("azimuth", "elevation")),
    (("views",), ("eye", "azimuth", "elevation")),
)


def _clear_excluded_options(values: dict[str, Any]) -> None:
    """Set to None each option that a given option excludes. Raises if both are given."""
    for first, second in _EXCLUSIVE_OPTIONS:
        given_first = [name for name in first if values.get(name) is not None]
        given_second = [name for name in second if values.get(name) is not None]
        if given_first and given_second:
            raise InputError(f"give {given_first[0]} or {given_second[0]}, not both")
        if given_first:
            values.update(dict.fromkeys(second))
        elif given_second:
            values.update(dict.fromkeys(first))


def _read_option(name: str, value: Any) -> Any:
    if name not in _READERS:
        near = difflib.get_close_matches(name, _READERS, n=1)
        hint = f"did you mean {near[0]}?" if near else f"the options are {', '.join(_READERS)}"
        raise InputError(f"there is no option {name!r}; {hint}")
    return _DEFAULTS[name] if value is None else check_option(name, value, _READERS[name])


def _check_sight_line(eye: Vector, target: Vector) -> None:
    if eye == target:
        raise InputError(f"eye and target are both {eye}; the camera needs a direction to look in")


def _format_value(name: str, value: Any) -> str:
    """Return an option's value as it is typed on the command line."""
    if name == "size":
        return "x".join(map(str, value))
    if name in ("color", "background"):
        channels = value[:3] if value[3] == 1 else value
        return options.format_colour(channels)
    parts = value if isinstance(value, tuple) else (value,)
    return ",".join(str(x).removesuffix(".0") for x in parts)
