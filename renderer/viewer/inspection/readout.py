"""The numbers that describe a picked position, as the window and the notebook both write them."""

from collections.abc import Iterable

from renderer.brep.polygon_mesh import PolygonMesh
from renderer.model.hit import Hit
from renderer.model.model import Model

# A number below this fraction of its typical size is rounding error.
_NOISE = 1e-9
# The significant digits of a curvature, which is read more often than it is copied.
_CURVATURE_DIGITS = 4


def format_numbers(values: Iterable[float], typical: float, digits: int) -> str:
    """Format numbers, showing as 0 those that are rounding error relative to `typical`."""
    return ", ".join(f"{x if abs(x) > _NOISE * typical else 0:.{digits}g}" for x in values)


def format_curvatures(hit: Hit, factor: float, size: float) -> tuple[str, str]:
    """Format the Gaussian and the mean curvature, in a model whose diagonal is `size`.

    `factor` converts the model's lengths to those that are shown.
    """
    return (
        format_numbers([hit.gaussian / factor**2], (factor * size) ** -2, _CURVATURE_DIGITS),
        format_numbers([hit.mean / factor], 1 / (factor * size), _CURVATURE_DIGITS),
    )


def is_on_mesh(model: Model, hit: Hit) -> bool:
    """Return whether a hit is on a polygon, whose (u, v) and curvature say nothing of the shape."""
    return isinstance(model.instances[hit.instance].body.items[hit.body_item], PolygonMesh)
