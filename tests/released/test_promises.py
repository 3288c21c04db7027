"""Programs, snapshots and files from every release go on working."""

import json
from pathlib import Path

import numpy as np
import pytest

import renderer
from renderer.testing import assert_snapshot
from tests.released import assemblies, documented, record

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/files.json"))


def promised(kind):
    """A test for each entry of each release that has a record of this kind."""
    cases = [
        pytest.param(release, name, value, id=f"{release.name}-{name}")
        for release in RELEASES
        if (release / f"{kind}.json").exists()
        for name, value in json.loads((release / f"{kind}.json").read_text()).items()
    ]
    assert cases
    return pytest.mark.parametrize(("release", "name", "expected"), cases)


@promised("files")
def test_a_saved_file_opens_whole(release, name, expected):
    model = renderer.load(release / name)
    assert not model.warnings
    for found, item in zip(record.contents(model), expected, strict=True):
        for key, value in item.items():
            if key in ("points", "weights", "tangents", "du", "dv", "twists") and value:
                np.testing.assert_allclose(found[key], value, atol=1e-12, err_msg=key)
            else:
                assert found[key] == value, key


def approximate(value):
    """The same nested lists and dicts, in which each float equals those that are close to it."""
    if isinstance(value, dict):
        return {key: approximate(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [approximate(inner) for inner in value]
    return pytest.approx(value, rel=1e-6, abs=1e-6) if isinstance(value, float) else value


@promised("measures")
def test_a_saved_file_keeps_its_measures_names_and_colors(release, name, expected):
    model = renderer.load(release / name)
    assert not model.warnings
    found = assemblies.measure(model)
    # A later reader may find more names in the file, but must lose none.
    found["groups"] = [group for group in found["groups"] if group in expected["groups"]]
    assert found == approximate(expected)


@pytest.mark.parametrize(
    ("name", "pins"), [("plate.step", 0), ("assembly.step", 2), ("assembly.obj", 2)]
)
def test_the_recorded_measures_match_closed_forms(name, pins):
    """A 40 × 30 × 5 plate with a hole of radius 4, and pins of radius 2 and length 10."""
    recorded = json.loads((Path(__file__).parent / "0070b6c/measures.json").read_text())[name]
    face = 40 * 30 - 16 * np.pi
    assert recorded["volume"] == pytest.approx(5 * face + pins * 40 * np.pi)
    assert recorded["area"] == pytest.approx(2 * face + 5 * (140 + 8 * np.pi) + pins * 48 * np.pi)


@pytest.fixture(scope="module")
def examples():
    return documented.make_examples()


@promised("members")
def test_an_object_keeps_its_documented_members(release, name, expected, examples):
    assert [member for member in expected if not hasattr(examples[name], member)] == []


@promised("pictures")
def test_a_snapshot_still_passes(release, name, expected):
    assert_snapshot(record.draw(release, *expected), release / f"{name}.png", update=False)


@pytest.fixture(scope="module")
def signatures():
    return record.signatures()


@promised("signatures")
def test_a_public_name_takes_the_same_arguments(release, name, expected, signatures):
    found = signatures[name]
    if expected is None:
        return
    positional = [parameter for parameter in expected if parameter[1] == "POSITIONAL_OR_KEYWORD"]
    assert found[: len(positional)] == positional
    assert all(parameter in found for parameter in expected)
    added = [parameter for parameter in found if parameter not in expected]
    assert all(default is not None or kind.startswith("VAR") for _, kind, default in added)


@promised("flags")
def test_a_command_keeps_its_flags(release, name, expected):
    assert set(expected) <= set(record.flags()[name])


@pytest.fixture(scope="module")
def info():
    return json.loads(record.printed("info", "--json"))


@promised("info")
def test_info_keeps_its_keys_and_values(release, name, expected, info):
    if name == "bounds":
        np.testing.assert_allclose(info[name], expected, atol=1e-9)
    else:
        assert info[name] == (
            pytest.approx(expected, abs=1e-9) if isinstance(expected, float) else expected
        )
