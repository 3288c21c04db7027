"""A warning names its file exactly once."""

import pytest

import renderer
from renderer.support.errors import RendererWarning, warn


@pytest.mark.parametrize(
    ("file", "message", "is_prefixed"),
    [
        ("a.obj", "a face is left out", True),
        ("data.step", "a.step: a face is left out", True),
        ("outline 3.svg", "line 3: the colour is ignored", True),
        ("no lid.obj", "no lid", True),
        ("a", "a face: it is left out", True),
        ("", "a face is left out", False),
        ("a", "a: a face is left out", False),
        ("a.obj, b.obj", "b.obj: a face is left out", False),
        ("a.obj", "a.obj (2): a face is left out", False),
        ("a (2), b", "a (2): a face is left out", False),
        ("lid: old, v2.obj, b.obj", "lid: old, v2.obj: a face is left out", False),
    ],
)
def test_the_file_is_named_unless_the_message_starts_with_its_whole_name(
    file, message, is_prefixed
):
    with pytest.warns(RendererWarning) as caught:
        warn([message], file)
    expected = f"{file}: {message}" if is_prefixed else message
    assert [str(each.message) for each in caught] == [expected]


def test_each_warning_of_a_file_that_is_loaded_twice_names_it_once(tmp_path):
    (path := tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\nnonsense 1\n")
    with pytest.warns(RendererWarning) as caught:
        renderer.load([path, path])
    assert [str(each.message).count("a.obj") for each in caught] == [1, 1]
