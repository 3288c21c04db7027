import pytest

from renderer.graphics.gl.context import create_headless_context, forget_objects
from renderer.graphics.painter import Painter


@pytest.fixture
def painter():
    context = create_headless_context()
    with context:
        yield Painter(context)
    forget_objects(context)
    context.release()
