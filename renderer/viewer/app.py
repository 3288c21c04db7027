"""Start the viewer on a source, and shut it down without leaving work running."""

from collections.abc import Callable
from contextlib import closing
from functools import cache
from typing import Any

from renderer.scripting.runner import ScriptRunner
from renderer.support.errors import GraphicsError, RendererError, warn
from renderer.support.settings import Settings
from renderer.viewer import file_actions
from renderer.viewer.document import Document, names_in, title_of
from renderer.viewer.loop import App
from renderer.viewer.script_document import ScriptDocument, ScriptWatcher
from renderer.viewer.session import Session
from renderer.viewer.window import Window

# A model that loads within this time appears with the window. A slower one shows its progress.
_WINDOW_DELAY_SECONDS = 0.5
# On exit, a cancelled job gets this long to end its child process and remove a half-written file.
_CANCEL_SECONDS = 2.0


def run(
    source: Any, settings: Settings, *, text: str | None = None, sketching: bool = False
) -> None:
    session = Session(Document(None, may_be_new=True), settings)
    _show(session, lambda: _start_loading(session, source, text, settings, sketching=sketching))


def run_script(runner: ScriptRunner, settings: Settings) -> None:
    """Show a script's model. The window opens even if the script fails, and waits for a save."""
    document = ScriptDocument(ScriptWatcher(runner))
    document.first_settings = settings
    session = Session(document, settings)
    _show(session, lambda: file_actions.reload(session))


def _show(session: Session, start_loading: Callable[[], None]) -> None:
    size = session.settings.size
    try:
        start_loading()
        # A bad file usually fails at once, and then no window has to open.
        session.finish_jobs(_WINDOW_DELAY_SECONDS)
        try:
            window = Window(size, session.title)
        except GraphicsError:
            session.finish_jobs(None)  # an error in the file is reported first
            raise
        with closing(window), closing(App(window, session)) as app:
            app.loop()
    except _NotOpened as failure:
        raise failure.args[0] from None
    except Exception:
        file_actions.rescue(session)
        raise
    finally:
        for job in session.jobs:
            job.is_cancelled = True
        for job in session.jobs:
            job.wait(_CANCEL_SECONDS if job.title else 0)


class _NotOpened(Exception):
    """Carries the first model's error to the caller, instead of showing it in the window."""


def _start_loading(
    session: Session, source: Any, text: str | None, settings: Settings, *, sketching: bool
) -> None:
    @cache
    def read() -> Document:
        return Document(source, text, may_be_new=sketching)

    def on_opened(document: Document) -> None:
        if document.model is not source:
            warn(document.model.warnings, document.model.name)
        warn(document.problems, "")
        session.open(document, settings, sketching=sketching)
        session.mark_untouched()

    def on_failed(error: RendererError) -> None:
        raise _NotOpened(error)

    if "-" in names_in(source):
        read()  # Python cannot exit cleanly while another thread reads standard input.
    file_actions.load(session, f"Opening {title_of(source)}", read, settings, on_opened, on_failed)
