"""Opening the window."""

from contextlib import closing
from typing import Any

from renderer.support.settings import Settings


def view(model: Any = "teapot", *, text: str | None = None, **options: Any) -> None:
    """Show a model in a window, until the window is closed. Keywords are as for `render`."""
    _open(model, Settings().updated(**options), text, sketching=False)


def sketch(path: str | None = None, *, text: str | None = None, **options: Any) -> None:
    """Open the window on a flat canvas, for a file that need not exist yet."""
    _open(path, Settings().updated(**options), text, sketching=True)


def view_script(path: str, **options: Any) -> None:
    """Show a script's model in a window, and run the script again whenever it is saved."""
    settings = Settings().updated(**options).require_one_view("the window")
    from renderer.graphics.gl.context import claim_driver
    from renderer.scripting.runner import ScriptRunner
    from renderer.viewer.app import run_script

    claim_driver()
    with closing(ScriptRunner(path)) as runner:
        run_script(runner, settings)


def _open(source: Any, settings: Settings, text: str | None, *, sketching: bool) -> None:
    settings.require_one_view("the window")
    from renderer.graphics.gl.context import claim_driver
    from renderer.viewer.app import run

    claim_driver()
    run(source, settings, text=text, sketching=sketching)
