"""A pytest plugin that divides the tests into the basic suite and the extended one.

`-m "not extended"` selects the basic suite, and `-m extended` the rest.
"""

import re

import pytest

PUBLIC_FILE_FIXTURES = {"samples", "cad_files", "corpus"}
_EXTENDED_MODULE = re.compile(rb"^pytestmark = \[?\s*pytest\.mark\.extended\b", re.MULTILINE)


def pytest_ignore_collect(collection_path, config):
    """Keep the basic suite from importing a module whose `pytestmark` starts with `extended`.

    pytest imports a module to read its marks, which fails if the module's packages are missing.
    """
    is_basic = config.option.markexpr == "not extended"
    if is_basic and collection_path.match("test_*.py"):
        # False would overrule pytest's own reasons to ignore a file, such as --ignore.
        return bool(_EXTENDED_MODULE.search(collection_path.read_bytes())) or None
    return None


def pytest_itemcollected(item):
    """Put every test that reads public files in the extended suite."""
    # pytest lists parameters among the fixtures, and "samples" is also a number of MSAA samples.
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    if PUBLIC_FILE_FIXTURES & (set(item.fixturenames) - set(parameters)):
        item.add_marker(pytest.mark.extended)
