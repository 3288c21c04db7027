"""The pytest plugin: the `bezview_snapshot` fixture and the `--bezview-update` flag.

pytest imports this module in every run, so it imports nothing heavy until a snapshot is taken.
"""

import hashlib
import re
from collections.abc import Callable
from itertools import count
from typing import Any

import pytest

from renderer import testing

# Characters of a test's name, and of a snapshot's, that are kept. File names may hold 255 bytes.
_LONGEST_NAME = 100
# A label with anything else could be unsafe, or differ from another only in case. The two endings
# are those of the files that a failure leaves.
_PLAIN_LABEL = re.compile(r"[a-z0-9_.-]*(?<!\.actual)(?<!\.diff)")


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("bezview").addoption(
        "--bezview-update",
        action="store_true",
        help="write bezview's snapshots instead of comparing with them",
    )


def pytest_configure(config: pytest.Config) -> None:
    if config.getoption("--bezview-update"):
        # The variable also reaches the tests that call assert_snapshot themselves.
        patch = pytest.MonkeyPatch()
        patch.setenv(testing.UPDATE_VARIABLE, "1")
        config.add_cleanup(patch.undo)


@pytest.fixture
def bezview_snapshot(request: pytest.FixtureRequest) -> Callable[..., None]:
    """Compare a model or a picture with snapshots/MODULE/TEST.png, beside the test's file.

    Call it as `bezview_snapshot(model, name=None, **options)`, with the options of
    `renderer.testing.assert_snapshot`. Further snapshots in one test are numbered, or named.
    """
    folder = request.path.parent / "snapshots" / request.path.stem
    test = _name_test(request.node)
    numbers, used = count(1), set()

    def compare(model: Any, name: str | None = None, **options: Any) -> None:
        __tracebackhide__ = True
        if name is None:
            number = next(numbers)
            stem = test if number == 1 else f"{test}+{number}"
        else:
            stem = f"{test}+{_make_safe('', str(name))}"
        if stem in used:
            raise ValueError(f"this test already has a snapshot {stem}.png; give another name")
        used.add(stem)
        testing.assert_snapshot(model, folder / f"{stem}.png", **options)

    return compare


def _name_test(item: pytest.Item) -> str:
    """Return a test's file name: `TestPlate::test_hole[8]` gives TestPlate.test_hole-8."""
    classes = [node.name for node in item.listchain() if isinstance(node, pytest.Class)]
    function, bracket, parameters = item.name.partition("[")
    separator = "-" if bracket else ""
    return _make_safe(".".join([*classes, function]) + separator, parameters[:-1])


def _make_safe(identifiers: str, label: str) -> str:
    """Return a portable file name. If anything had to be changed, a hash keeps it distinct."""
    whole = identifiers + label
    safe = re.sub(r"[^A-Za-z0-9_.-]", "_", whole)[:_LONGEST_NAME]
    if safe == whole and _PLAIN_LABEL.fullmatch(label):
        return safe
    return f"{safe}-{hashlib.sha256(whole.encode(errors='backslashreplace')).hexdigest()[:8]}"
