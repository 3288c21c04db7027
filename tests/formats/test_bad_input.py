import io
import random
import re
import subprocess
import sys
import tracemalloc

import pytest

from renderer.formats import load, source
from renderer.support.errors import InputError
from renderer.support.limits import MAX_FILE_BYTES
from renderer.support.resources import ASSETS
from tests.formats.files import MIXED_BV, RATIONAL_BEZ, TEXTS, seeds

NEWELL, BPT, ROWS, BBP, BV, OBJ = TEXTS.values()
TEAPOT = (ASSETS / "teapot.txt").read_text()
CURVE = "v 0 0 0\nv 1 0 0 -1\nv 1 1 0\ncstype bspline\ndeg 1\ncurv 0 1 1 3\nparm u 0 0 1 1\nend\n"


def with_line(text, number, line):
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


BAD = [
    (BPT[: BPT.rindex(" ")], "line 35: expected 48 numbers for patch 2 of 2, found the end"),
    (BPT + "3", "line 36: expected the degree in v of patch 3, found the end"),
    (with_line(BPT, 1, "-2"), "line 1: expected the number of patches, a whole number"),
    (with_line(BPT, 1, "2000000000"), "line 1: expected the number of patches, at most 4,000,000"),
    (with_line(BPT, 19, "3 99"), "line 19: expected the degree in v of patch 2 of 2, at most 31"),
    (with_line(BPT, 7, "1.5 2.5"), "line 7 has 2 numbers and its neighbours 3"),
    (with_line(BPT, 7, "1 1e400 2"), "line 7: expected a number within ±1e+30"),
    (with_line(BPT, 7, "1 2-3"), "line 7: expected a number, found '2-3'"),
    (with_line(BPT, 7, "1 \x1b[2J 3"), r"found '\x1b[2J'"),
    (with_line(ROWS, 1, "3") + "1 2 3", "line 10: expected 48 numbers for patch 3 of 3"),
    (NEWELL.replace("17,", "33,", 1), "line 3: expected a vertex index from 1 to 32, found '33'"),
    (NEWELL.replace("17,", "0,", 1), "line 3: expected a vertex index from 1 to 32, found '0'"),
    (TEAPOT.replace("\n4,17,", "\n4,"), "line 5 has 15 numbers and its neighbours 16"),
    (with_line(NEWELL, 4, "33"), "line 36: expected 3 numbers for vertex 33 of 33"),
    (BBP + "1 2 3", "line 34: expected 48 numbers for patch 3, found the end of the file after 3"),
    ("BEZ225\n1 2 3", "the dimension 3 or 4, found 'BEZ225'"),
    (RATIONAL_BEZ.replace("0 1 0 0", "0 1 0 -1"), "line 4: expected weights that keep the denom"),
    (BV + "7\n1 1\n", "line 37: expected a segment type"),
    (MIXED_BV.replace("3 0 1 2", "3 0 1 5"), "line 6: expected a vertex index from 0 to 4"),
    (MIXED_BV.replace("0 2 0 2", "0 2 0 -2"), "line 10: expected weights that keep the denom"),
    (with_line(BV, 9, "Group 1 a"), "line 8: expected the rest of the segment"),
    (OBJ.replace(" 32\n", " 33\n"), "line 39: expected a vertex index from 1 to 32, found 33"),
    (OBJ.replace(" 32\n", "\n"), "line 39: expected 4 × 4 control points"),
    (OBJ + "f 1 2 3\nf 1 2 -40\n", "line 44: expected a vertex index from -32 to -1"),
    (OBJ + "f 1 2 3\nf 1 2\n", "line 44: expected a face of 3 to"),
    (OBJ.removesuffix("end\n"), "line 39: expected an end statement"),
    (with_line(OBJ, 7, "v 1 2"), "line 7: expected v with x, y, z"),
    (OBJ.replace("bezier", "nurbs"), "line 33: expected one of bezier, bspline"),
    (OBJ.replace("deg 3 3", "deg 3"), "line 35: expected a deg statement with the degree in v"),
    (OBJ.replace("deg 3 3", "deg 3 2000000000"), "line 34: expected one or two degrees"),
    (OBJ.replace("bezier", "bmatrix"), "line 35: expected a step statement"),
    (OBJ.replace("cstype bezier\n", ""), "expected a cstype statement"),
    (CURVE.replace("0 0 1 1", "0 2 1 1"), "line 6: parm u: expected non-decreasing"),
    (CURVE.replace("curv 0 1", "curv 2 3"), "expected a range of u within 0 to 1, found 2 to 3"),
    (CURVE.replace("1 1 3", "1 1 2").replace("bsp", "rat bsp"), "line 6: weights: expected"),
    ("", "found an empty file"),
    ("\ufeff \r\n", "found an empty file"),
    ("# nothing\n", "found only comments"),
    ("\nDear reader,\n", "line 2: expected curves or surfaces, found 'Dear reader,'"),
    ("\n<!DOCTYPE html>\n<html><svg></svg>\nv 1 2 3", "a web page"),
    ('<?xml version="1.0"?>\n<X3D><Scene/></X3D>', "an X3D scene"),
    ('# teapot\nWorldBegin\n  Shape "nurbs" "integer nu" [4]\n1 2 3', "a pbrt scene"),
    ("WorldBegin\nNuPatch 4 4 [0 0 0 0 1 1 1 1]\n1 2 3", "a RenderMan RIB scene"),
    (b"\x1f\x8b\x08\0" + b"\xff" * 20, "a valid gzip archive"),
    ("OFF\n3 1 0\n", "an OFF mesh"),
    (b"\x89PNG\r\n\x1a\n\0\0", "a PNG image"),
    (bytes(range(256)), "binary data"),
    ("version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
    ('<?xml version="1.0"?><scene/>', "found XML about 'scene'"),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_the_message_gives_the_location_and_the_cause(refusal, content, message):
    assert message in refusal(content)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("value", ["NaN", "-inf"])
def test_a_number_that_is_not_finite(refusal, name, value):
    line = TEXTS[name].count("\n", 0, TEXTS[name].index("0.001")) + 1
    message = refusal(TEXTS[name].replace("0.001", value, 1).replace("\n", "\r"))
    assert f"line {line}: expected a finite number, found '{value}'" in message


@pytest.mark.parametrize("name", ["newell", "bpt", "rows"])
def test_a_counted_table_cut_inside_a_patch_is_refused(refusal, name):
    spaces = list(re.finditer(r"[\s,]", TEXTS[name]))[:-1]
    for space in spaces:
        if name == "newell" or space is not spaces[len(spaces) // 2]:
            assert "expected" in refusal(TEXTS[name][: space.start()])


def test_a_cut_bpt_is_not_taken_for_another_format(read, refusal):
    patch = BPT[2 : BPT.rindex("3 3\n")]
    assert "counts 5 patches" in read("5\n" + patch, "five.bpt").warnings[0]
    as_long_as_rows = ("3\n" + patch * 3).rsplit("\n", 3)[0]
    assert "patch 3 of 3" in refusal(as_long_as_rows)


def test_a_file_past_the_size_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.bpt").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="at most 2,147,483,648 bytes"):
        load(tmp_path / "huge.bpt")


def test_standard_input_past_the_size_limit_is_not_read_on(monkeypatch):
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 2**21)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(stream := io.BytesIO(b"v 0 0 0\n" * 2**20)))
    with pytest.raises(InputError, match="the limit"):
        load("-")
    assert stream.tell() <= 2**22


@pytest.mark.parametrize(
    "header", ["2000000000\n3 3\n", "7\n3 9999\n", "1\n2000000000 2000000000\n", "#usda 1.0\n"]
)
def test_a_hopeless_header_is_refused_before_the_rest_is_read(file, header):
    path = file(header + "0.5 0.5 0.5\n" * 2_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(InputError):
            load(path)
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 4
    finally:
        tracemalloc.stop()


def mutated(data, chance):
    pieces = re.split(rb"(\s+|[\"<>(),])", data)
    odd = b"0 -1 2 31 1e30 1e-320 nan 4000000 , # \\ \n \0 \xff { / end rat null [] Group".split(
        b" "
    )
    for _ in range(chance.randint(1, 3)):
        k = chance.randrange(len(pieces))
        damage = [
            chance.choice(odd),
            chance.choice(pieces),
            b"",
            pieces[k] * 2,
            chance.randbytes(1),
        ]
        pieces[k] = chance.choice(damage)
    data = b"".join(pieces)
    return data[: chance.randrange(len(data))] if chance.random() < 0.1 else data


@pytest.mark.parametrize("index", range(len(SEEDS := seeds())))
def test_a_damaged_file_loads_as_a_valid_model_or_is_refused(file, index):
    chance, refused = random.Random(index), 0
    for _ in range(120):
        path = file(mutated(SEEDS[index], chance))
        try:
            model = load(path)
        except InputError as error:
            assert str(error).startswith(str(path))
            assert "\n" not in str(error)
            refused += 1
        else:
            arrays = (x.positions if x in model.point_sets else x.pieces[0] for x in model.items)
    assert all(abs(array).max() < float("inf") for array in arrays)
    assert refused


@pytest.mark.parametrize("command", [["info"], ["convert", "-o", "out.obj"]])
@pytest.mark.parametrize("content", [BPT[:-40], "<html></html>"])
def test_the_command_exits_1_with_one_message(file, command, content):
    path = file(content, "bad.obj")
    program = [sys.executable, "-c", "import sys, renderer.cli as c; sys.exit(c.main())"]
    result = subprocess.run(
        [*program, *command, path.name], cwd=path.parent, capture_output=True, text=True
    )
    assert (result.returncode, result.stdout) == (1, "")
    (message,) = result.stderr.splitlines()
    assert re.search(r"bad\.obj.*expected .*, found ", message)
    assert list(path.parent.iterdir()) == [path]
