import os
import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

import renderer

pytest_plugins = ["tests.optional", "tests.suites"]

# A shell's background job starts with Ctrl-C ignored, as would the programs that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def _find_public_folder(variable):
    """Public files belong to their authors and are not shipped, so a variable locates them."""
    if not (folder := os.environ.get(variable)):
        pytest.skip(f"{variable} names no folder of public files")
    return Path(folder)


@pytest.fixture(scope="session")
def samples():
    """The folder of public patch files."""
    return _find_public_folder("BEZVIEW_SAMPLES")


@pytest.fixture(scope="session")
def cad_files():
    """The folder of public CAD files that have detailed reference values."""
    return _find_public_folder("BEZVIEW_CAD")


@pytest.fixture(scope="session")
def corpus():
    """The folder of the wider set of public CAD files."""
    return _find_public_folder("BEZVIEW_CORPUS")


@pytest.fixture(scope="session")
def teapot():
    return renderer.load("teapot")


@pytest.fixture(scope="session")
def draw():
    """`Renderer.render`, on one context for all tests."""
    with renderer.Renderer(size=(320, 240)) as shared:
        yield shared.render


@pytest.fixture(params=["cpu", "gpu"])
def tessellator(request):
    return request.param


@pytest.fixture(scope="session")
def teapot_points(teapot):
    return teapot.patch_sets[0].control[..., :3]


@pytest.fixture
def rng():
    return np.random.default_rng(1975)
