import numpy as np
import pytest

from renderer import Model, Part, shapes
from renderer.model.explosion import explode_model


def moved(x, y=0, z=0, quarter_turns=0):
    matrix = np.eye(4)
    matrix[:2, :2] = np.linalg.matrix_power([[0, -1], [1, 0]], quarter_turns)
    matrix[:3, 3] = x, y, z
    return matrix


@pytest.mark.parametrize("amount", [0.5, 1, 3])
def test_each_offset_from_the_centre_grows_in_proportion(amount):
    ball = shapes.sphere().transformed(moved(1, 2, 3))
    pair = Model([ball, Part(ball, name="a", transform=moved(4)), Part(ball, name="b")])
    model = Model([Part(pair, transform=moved(7)), Part(pair, transform=moved(0, 9, 1, 1))])
    exploded = explode_model(model, amount)
    before, after = (each.instance_boxes.mean(axis=1) for each in (model, exploded))
    centre = model.bounds.mean(axis=0)
    assert np.allclose(after - centre, (1 + amount) * (before - centre))
    for old, new in zip(model.instances, exploded.instances, strict=True):
        assert new.body is old.body and new.labels == old.labels
    assert explode_model(model, amount) is exploded


def test_a_model_with_no_parts_is_unchanged():
    model = Model([shapes.sphere()])
    assert explode_model(model, 1) is model
