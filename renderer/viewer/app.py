"""From a source to a running window, and back out without leaving work behind."""

from contextlib import closing
from functools import cache
from typing import Any

from renderer.support.errors import GraphicsError, RendererError, warn
from renderer.support.settings import Settings
from renderer.viewer import file_actions
from renderer.viewer.document import Document, names_in, title_of
from renderer.viewer.loop import App
from renderer.viewer.session import Session
from renderer.viewer.window import Window

# A model that loads within the first of these opens with the window; a slower one shows progress.
_WINDOW_DELAY_SECONDS, _CANCEL_SECONDS = 0.5, 2.0


def run(
    source: Any, settings: Settings, *, text: str | None = None, sketching: bool = False
) -> None:
    session = Session(Document(None, may_be_new=True), settings)
    try:
        _start_loading(session, source, text, settings, sketching=sketching)
        # A bad file is usually found out at once, and then no window need flash up.
        session.finish_jobs(_WINDOW_DELAY_SECONDS)
        try:
            window = Window(settings.size, session.title)
        except GraphicsError:
            session.finish_jobs(None)  # what is wrong with the file comes first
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
        # Long enough for a job to end its child process, and remove a half-written file.
        for job in session.jobs:
            job.wait(_CANCEL_SECONDS if job.title else 0)


class _NotOpened(Exception):
    """Carries the first model's error past the window, which would only show it."""


def _start_loading(
    session: Session, source: Any, text: str | None, settings: Settings, *, sketching: bool
) -> None:
    @cache
    def read() -> Document:
        return Document(source, text, may_be_new=sketching)

    def opened(document: Document) -> None:
        if document.model is not source:
            warn(document.model.warnings, document.model.name)
        warn(document.problems, "")
        session.open(document, settings, sketching=sketching)

    def failed(error: RendererError) -> None:
        raise _NotOpened(error)

    if "-" in names_in(source):
        read()  # Python cannot exit cleanly while another thread reads standard input.
    file_actions.load(session, f"Opening {title_of(source)}", read, settings, opened, failed)
