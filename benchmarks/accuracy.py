"""The figures in docs/accuracy.md: `python -m benchmarks.accuracy`. It needs the dev packages."""

import renderer
from tests import oracle
from tests.graphics.test_accuracy import BARE, OUTLINES, grazing_view
from tests.models import random_nurbs


def silhouettes():
    print("Worst silhouette error in pixels, of both projections and both tessellators")
    with renderer.Renderer(**BARE) as painter:
        for name in OUTLINES:
            for zoom in (1, 30, 1000):
                errors = []
                for projection in ("perspective", "orthographic"):
                    model, lens, exact = grazing_view(name, zoom, projection)
                    for tessellator in ("cpu", "gpu"):
                        image = painter.render(model, tessellator=tessellator, **lens.options)
                        errors.append(oracle.silhouette_error(image[..., 3] > 0, exact))
                print(f"  {name} at zoom {zoom}: {max(errors):.2f}")


def share_of_tolerance(model, tolerance):
    mesh = renderer.tessellate(model, tolerance=tolerance)
    return len(mesh.triangles), oracle.mesh_error(model, mesh, 50_000, 0.9 * tolerance) / tolerance


def meshes():
    print("Worst mesh error, as a fraction of the tolerance")
    for tolerance in (0.1, 0.01, 0.001):
        count, fraction = share_of_tolerance(renderer.load("teapot"), tolerance)
        print(f"  teapot at {tolerance}: {fraction:.2f}, with {count:,} triangles")
    shares = [share_of_tolerance(random_nurbs(k), 10 ** -(1 + k % 7 / 3))[1] for k in range(300)]
    print(f"  300 random NURBS, at 0.1 to 0.001: {max(shares):.2f}")


if __name__ == "__main__":
    silhouettes()
    meshes()
