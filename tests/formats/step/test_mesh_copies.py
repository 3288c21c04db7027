"""Tessellations beside exact geometry: a copy is left out silently, and any other mesh is not."""

import re
from pathlib import Path

import pytest

from tests.formats.step.handmade import Handmade

UNLINKED = (Path(__file__).with_name("files") / "exact_and_mesh.step").read_text()
WARNING = "mesh #160 is left out: its part also has exact geometry"
# A triangle that is far from the cube.
FAR = """#900=COORDINATES_LIST('',3,((50.,0.,0.),(60.,0.,0.),(50.,9.,0.)));
#901=TRIANGULATED_FACE('',#900,3,(),$,(),((1,2,3)));
#160=TESSELLATED_SOLID('',(#901,"""


def _move_nodes(text, old, new):
    return re.sub(r"COORDINATES_LIST.*", lambda found: found[0].replace(old, new), text)


@pytest.mark.parametrize(
    "text",
    [
        _move_nodes(UNLINKED, "10.0", "12.0"),
        _move_nodes(UNLINKED, "(10.0,10.0,10.0)", "(10.0,10.0,15.0)"),
        UNLINKED.replace("#160=TESSELLATED_SOLID('',(", FAR),
        UNLINKED.replace("(1,3,4,2)", "(1,3,4,99)"),
    ],
    ids=["larger", "one corner moved", "one more face", "damaged"],
)
def test_an_unlinked_mesh_that_is_not_plainly_a_copy_gets_a_warning(read, text):
    model = read(text)
    (warning,) = model.warnings
    assert warning.startswith(WARNING)
    assert model.volume == pytest.approx(1000)


def test_a_copy_is_known_by_its_rounded_nodes_or_by_the_links_of_its_faces(read):
    assert read(_move_nodes(UNLINKED, "10.0", "10.0001")).warnings == ()
    linked = _move_nodes(UNLINKED, "10.0", "12.0").replace(")),$,(", ")),#142,(")
    assert read(linked).warnings == ()


def test_a_copy_within_a_mapped_shape_is_left_out_too(read):
    step = Handmade()
    cube = step.cube()
    nodes = step.add("COORDINATES_LIST('',3,((0.,0.,0.),(1.,0.,0.),(0.,1.,0.)))")
    face = step.add(f"TRIANGULATED_FACE('',{nodes},3,(),$,(),((1,2,3)))")
    shape = step.representation(cube, step.add(f"TESSELLATED_SOLID('',({face}),{cube})"))
    step.product("rig", step.mapped(shape, step.placement((5, 0, 0))))
    model = read(str(step))
    assert (model.area, model.warnings) == (pytest.approx(6), ())
