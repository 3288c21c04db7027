"""STEP files that are damaged, past a limit, or hold geometry that we cannot read."""

import gzip
import io
import random
import re
import zipfile
from pathlib import Path

import pytest

from renderer.formats import load
from renderer.formats.cad import process
from renderer.formats.step.reading import filling
from renderer.formats.step.reading.drafts import MAX_NESTING
from renderer.support.errors import InputError
from tests.formats.step.handmade import Handmade, wrap

FILES = Path(__file__).with_name("files")


def nest(levels, copies=1):
    """Return a file in which each of `levels` products holds `copies` of the next."""
    step = Handmade()
    inner = step.product("pin", step.cube())
    for level in range(levels - 1):
        outer = step.product(f"level {level}")
        for _ in range(copies):
            step.place(outer, inner)
        inner = outer
    return str(step)


@pytest.fixture
def without_opencascade(monkeypatch):
    monkeypatch.setattr(filling, "find_spec", lambda name: None)


def test_a_cycle_names_the_part(refusal):
    message = refusal((FILES / "assembly_cycle.step").read_bytes())
    assert re.search(r"line \d+: #\d+=PRODUCT_DEFINITION: the part L\d contains itself", message)


def test_a_cycle_of_mapped_items(refusal):
    step = Handmade()
    shape = f"#{len(step.lines) + 3}"
    assert step.representation(step.mapped(shape, step.origin)) == shape
    step.product("loop", step.mapped(shape, step.origin))
    assert f"{shape}=SHAPE_REPRESENTATION: this shape contains itself" in refusal(str(step))


def test_nesting_is_limited(read, refusal):
    assert read(nest(MAX_NESTING)).volume == pytest.approx(1)
    for levels in (MAX_NESTING + 1, 2000):
        assert f"nested at most {MAX_NESTING} deep" in refusal(nest(levels))


def test_an_explosion_of_instances_is_refused_before_any_face_is_read(refusal, monkeypatch):
    monkeypatch.setattr(filling, "GeometryReader", None)
    assert "at most 1,000,000 parts (the limit), found 1,111,111,111" in refusal(
        nest(10, copies=10)
    )


def test_decompression_bombs(refusal):
    data = wrap(" " * 2**24).encode()
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("part.stp", data)
    assert "decompression bomb" in refusal(gzip.compress(data), "part.stp.gz")
    assert "decompression bomb" in refusal(packed.getvalue(), "part.stpz")


@pytest.mark.parametrize(
    ("lost", "referrer"),
    [
        ("VERTEX_POINT", "EDGE_CURVE"),
        ("ADVANCED_FACE", "CLOSED_SHELL"),
        ("MANIFOLD_SOLID_BREP", "SHAPE_REPRESENTATION"),
        ("PRODUCT", "PRODUCT_DEFINITION_FORMATION"),
        ("NEXT_ASSEMBLY_USAGE_OCCURRENCE", "PRODUCT_DEFINITION_SHAPE"),
    ],
)
def test_a_lost_entity_is_an_error_that_names_its_referrer(refusal, lost, referrer):
    text = nest(2)
    found = re.search(rf"(#\d+)={lost}\(.*\n", text)
    text = text.replace(found[0], "")
    place = re.search(rf"line (\d+): (#\d+={referrer}): .* entity {found[1]},", refusal(text))
    assert text.splitlines()[int(place[1]) - 1].startswith(place[2])


@pytest.mark.usefixtures("without_opencascade")
def test_an_unknown_surface_costs_its_face_and_names_the_extra(read):
    model = read(nest(1).replace("=PLANE(", "=UNHEARD_OF_SURFACE(", 1))
    assert model.area == pytest.approx(5)
    assert re.match(
        r"face #\d+ of pin is left out: .*UNHEARD_OF.*bezview\[cad\]", model.warnings[0]
    )


def test_a_long_load_reports_progress_and_can_be_cancelled(read):
    def cancel(stage, fraction):
        if stage == last:
            raise KeyboardInterrupt

    for last in ("Reading the file", "Building shapes", "Converting faces", "Making faces"):  # noqa: B007
        with pytest.raises(KeyboardInterrupt), process.watch_progress(cancel):
            read(nest(2))


_TOKENS = re.compile(r"#\d+|[A-Z_0-9]{4,}|-?\d+\.\d*|'[^']*'|\.[TF]\.|[(),;=$*]")
_ODD_TOKENS = [
    "$",
    "()",
    "''",
    "0",
    "-1",
    "1.E999",
    "1.E-300",
    "#0",
    ".T.",
    "(",
    "'",
    "/*",
    ";",
    "",
]


def mutate(text, rng):
    """Return the text with one random change, and whether that can leave a valid other model."""
    start = text.index("DATA;")
    tokens = list(_TOKENS.finditer(text, start))
    token, position = rng.choice(tokens), rng.randrange(start, len(text))
    match rng.randrange(6):
        case 0:
            return text[:position], False
        case 1:
            lines = text.splitlines(keepends=True)
            del lines[(first := rng.randrange(len(lines))) : first + rng.choice((1, 1, 20))]
            return "".join(lines), False
        case 2:
            return text[:position] + chr(rng.randrange(256)) + text[position + 1 :], True
        case 3:
            new = rng.choice(_ODD_TOKENS)
        case _:
            new = rng.choice([each[0] for each in tokens if each[0][0] == token[0][0]])
    return text[: token.start()] + new + text[token.end() :], True


def count_faces(model):
    return sum(len(each.body.items) for each in model.instances)


@pytest.mark.usefixtures("without_opencascade")
@pytest.mark.parametrize("count", [40, pytest.param(400, marks=pytest.mark.extended)])
@pytest.mark.parametrize("name", ["instance_colour", "transparent", "exact_and_mesh_linked"])
def test_a_mutated_file_is_refused_or_whole_or_says_what_is_missing(read, name, count):
    path = FILES / f"{name}.step"
    faces, refused = count_faces(load(path)), 0
    for seed in range(count):
        text, may_be_valid = mutate(path.read_text(), random.Random(f"{name} {seed}"))
        try:
            model = read(text.encode("latin-1"), "part.step")
        except InputError:
            refused += 1
        else:
            assert may_be_valid or model.warnings or count_faces(model) >= faces, seed
    assert 0 < refused < count
