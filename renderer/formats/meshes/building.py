"""Turns the arrays that a mesh library returns into a model, and checks them on the way."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from renderer.brep.polygon_mesh import PolygonMesh
from renderer.model.model import Model
from renderer.model.part import RGB, Part, with_alpha
from renderer.splines.points import Points
from renderer.support.arrays import Floats, Ints
from renderer.support.errors import InputError, RendererError
from renderer.support.limits import MAX_PATCHES

# Facets of up to this many different colours become one item per colour, which every writer keeps.
# Each item costs Python time, so a mesh with more colours stays whole, with colours by corner.
_MAX_COLOR_ITEMS = 256


def build_mesh(
    vertices: Floats, facets: Ints, colors: Floats | None = None, name: str = ""
) -> Model:
    """Return the model of `facets` (n, 3) or (n, 4) over `vertices` (V, 3).

    `colors` is sRGB and alpha from 0 to 1, with NaN where there is no colour. It is (4,) for the
    whole mesh, (n, 1, 4) by facet, or (n, 3, 4) or (n, 4, 4) by corner.
    """
    check_indices(facets, len(vertices))
    if not len(facets):
        return Model([])
    if colors is None or np.isnan(colors[..., 0]).all():
        return Model([PolygonMesh(vertices, facets, name)])
    colors = np.clip(colors, 0, 1)
    if colors.ndim == 1:
        return Model([PolygonMesh(vertices, facets, name)], colors=[_as_item_color(colors)])
    # Colours are compared at 8 bits per channel, and 256 stands for no colour.
    keys = np.nan_to_num(np.rint(255 * colors), nan=256).astype(np.int64) @ 257 ** np.arange(4)
    _, firsts, color_of = np.unique(keys[:, 0], return_index=True, return_inverse=True)
    if len(firsts) > _MAX_COLOR_ITEMS or (keys != keys[:, :1]).any():
        by_corner = np.broadcast_to(colors[..., :3], (*facets.shape, 3))
        # The mean is the item's colour. It gives the opacity, and formats without vertex colours
        # keep it.
        mean = _as_item_color(np.nanmean(colors, axis=(0, 1), dtype=float))
        return Model([PolygonMesh(vertices, facets, name, corner_colors=by_corner)], colors=[mean])
    order = np.argsort(firsts)
    return Model(
        [PolygonMesh(vertices, facets[color_of == k], name) for k in order],
        colors=map(_as_item_color, colors[firsts[order], 0]),
    )


def build_points(positions: Floats, colors: Any = None) -> Points:
    """Return points (n, 3), with `colors` (n, 3) or (n, 4) of any numeric type if there are any."""
    has_colors = colors is not None and len(colors) == len(positions)
    return Points(positions)._with_colors(scale_colors(colors) if has_colors else None)


def _as_item_color(rgba: Floats) -> RGB | None:
    red, green, blue, alpha = rgba.astype(float).round(6).tolist()
    return None if np.isnan(red) else with_alpha((red, green, blue), alpha)


def join_models(models: Sequence[Model]) -> Model:
    """Return one model with the items and the colours of all."""
    return Model(
        [item for model in models for item in model.items],
        colors=[color for model in models for color in model.colors],
    )


def join_parts(parts: Sequence[Part]) -> Model:
    """Return the model of a file's top-level parts. A single unnamed part needs no tree."""
    if len(parts) == 1 and not parts[0].name:
        return parts[0].model.transformed(parts[0].transform)
    return Model(parts)


def check_indices(indices: Ints, vertex_count: int) -> None:
    is_bad = (indices < 0) | (indices >= vertex_count)
    if is_bad.any():
        raise InputError(
            f"expected vertex indices from 0 to {vertex_count - 1}, found {indices[is_bad][0]}"
        )


def check_facet_count(count: int) -> None:
    if count > MAX_PATCHES:
        raise InputError(f"expected at most {MAX_PATCHES:,} facets (the limit), found {count:,}")


def scale_colors(colors: Any) -> Floats:
    """Convert colours (..., 3) or (..., 4), of any numeric type, to RGBA (..., 4) from 0 to 1."""
    given = np.asarray(colors)
    largest = given.max(initial=0)
    is_fraction = given.dtype.kind == "f" and largest <= 1
    white = 1 if is_fraction else 255 if largest <= 255 else 65535
    rgba = np.ones((*given.shape[:-1], 4), np.float32)
    rgba[..., : given.shape[-1]] = given / white
    # Many scanners write an alpha of 0 throughout, and mean nothing by it.
    if not rgba[..., 3].any():
        rgba[..., 3] = 1
    return rgba


def srgb_from_linear(linear: Floats) -> Floats:
    """Convert linear light to sRGB, by IEC 61966-2-1."""
    linear = np.clip(linear, 0, 1)
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def linear_from_srgb(srgb: Floats) -> Floats:
    return np.where(srgb <= 0.04045, srgb / 12.92, ((srgb + 0.055) / 1.055) ** 2.4)


@contextmanager
def reporting_damage(name: str, title: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an error that names the file."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        raise error if str(error).startswith(name) else InputError(f"{name}: {error}") from None
    except (RendererError, MemoryError):
        raise
    except RecursionError:
        raise InputError(f"{name}: its parts are nested too deeply") from None
    except Exception as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        detail = f" ({cause:.120})" if cause else ""
        raise InputError(
            f"{name}: expected a valid {title} file, found a damaged one{detail}"
        ) from error
