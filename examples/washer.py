"""A ball in a washer. Try `bezview run washer.py`, then change a number and save."""

import renderer
from renderer import Curve, Part, shapes

BORE = 4.2
RIM = 9.0
THICKNESS = 1.6

corners = [(BORE, 0, 0), (RIM, 0, 0), (RIM, 0, THICKNESS), (BORE, 0, THICKNESS), (BORE, 0, 0)]
washer = shapes.revolve(Curve.bspline(corners, degree=1))
result = [Part(washer, name="washer", color="goldenrod"), Part(shapes.sphere(5), name="ball")]

if "show_object" not in globals():
    renderer.save_image(renderer.render(result), "washer.png")
