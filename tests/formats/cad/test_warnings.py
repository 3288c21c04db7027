"""A warning about a bad face gives the cause in plain words, and shows none of our internals."""

import pytest

from renderer.formats.cad.faces import build_faces
from renderer.formats.cad.occ.checks import clean_message
from renderer.formats.cad.records import (
    CoedgeRecord,
    EdgeRecord,
    FaceRecord,
    SplineSurface,
    line_record,
)

CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
KNOTS = (0, 0, 1, 1)
SQUARE = SplineSurface((1, 1), (KNOTS, KNOTS), [CORNERS[k] for k in (0, 3, 1, 2)], None)
BAD_RANGE = "its B-spline has an empty or invalid parameter range"


def make_face(surface):
    """Return a face on the surface, bounded by the unit square."""
    loop = [
        CoedgeRecord(EdgeRecord(line_record(a, b), (a, b)), False, [a[:2], b[:2]])
        for a, b in zip(CORNERS, CORNERS[1:] + CORNERS[:1], strict=True)
    ]
    return FaceRecord(surface, [loop], False)


@pytest.mark.parametrize(
    ("damage", "reason"),
    [
        ({"knots": ((0, 0, 0, 0), KNOTS)}, BAD_RANGE),
        ({"knots": (KNOTS, (1, 1, 0, 0))}, BAD_RANGE),
        ({"knots": (KNOTS, (0, 0, 1e-300, 1e-300))}, BAD_RANGE),
        ({"points": [(float("nan"), 0, 0)] * 4}, "its B-spline has invalid control points"),
        ({"weights": [1, -1, 1, -1]}, "its B-spline has invalid weights"),
        ({"points": CORNERS[:3]}, "its geometry is not valid"),
    ],
)
def test_the_reason_for_leaving_out_a_face_is_plain(damage, reason):
    _, outcomes = build_faces([make_face(SQUARE._replace(**damage)), make_face(SQUARE)])
    assert outcomes == [reason, 0]


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            "Parameter Data : parameter %d (Starting Value) is incorrect (Real was expected).",
            "parameter (Starting Value) is incorrect (Real was expected)",
        ),
        ("Unknown message invoked with the keyword XSTEP_221", "its data is not valid"),
        ("IGES_1156", "its data is not valid"),
        (" 5% of the surface ", "5% of the surface"),
    ],
)
def test_opencascades_placeholders_and_keys_are_not_shown(message, shown):
    assert clean_message(message) == shown
