"""The pictures in docs/geometry.md. Run it in docs/images to regenerate them."""

import numpy as np

import renderer
from renderer import Curve, shapes


def save(name, image):
    renderer.save_image(image, f"geometry-{name}.png")


def row(models, size, **options):
    with renderer.Renderer(size=size) as painter:
        return np.hstack([painter.render(model, **options) for model in models])


save("bases", renderer.render("bases", size=(1000, 440), zoom=0.8, show="control-net"))

first = ["sphere", "ellipsoid", "cylinder", "cone", "torus"]
two_sheets = shapes.quadric(np.diag([1, 1, -1]), c=0.4, extent=1.8)
second = ["paraboloid", "saddle", "hyperboloid", two_sheets, shapes.sphere(angles=(0, 260))]
save("shapes", np.vstack([row(models, (200, 200)) for models in (first, second)]))

angle = np.linspace(0, 2 * np.pi, 10, endpoint=False)
star = np.stack([np.cos(angle), np.sin(angle)], axis=1) * np.tile([[1.4], [0.45]], (5, 1))
prism = shapes.extrude(Curve.bspline(star, closed=True), (0, 0, 1.3))
save("sweeps", row(["vase", prism, "knot"], (333, 333)))
