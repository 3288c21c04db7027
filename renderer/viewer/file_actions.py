"""Opening, reloading, saving and quitting. Each asks the user before it discards an edit."""

import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from renderer import formats
from renderer.formats.cad.process import watch_progress
from renderer.formats.table import FORMATS
from renderer.support.errors import InputError, RendererError
from renderer.support.settings import Settings
from renderer.viewer.document import Document, title_of, unused_name
from renderer.viewer.editor.sketch import Sketch
from renderer.viewer.file_dialog import Chooser, Kind
from renderer.viewer.job import Job
from renderer.viewer.session import Notice, Question, Session

Callback = Callable[[], None]

_READABLE_SUFFIXES = (suffix for entry in FORMATS.values() for suffix in entry.suffixes if suffix)
_OPEN_KINDS = {
    "Models": Kind((*_READABLE_SUFFIXES, ".stpz", ".gz", ".oogl")),
    "All files": Kind(()),
}
_CAD_SUFFIXES = {suffix for entry in FORMATS.values() if entry.is_cad for suffix in entry.suffixes}
_SAVE_KINDS = {entry.title: Kind(entry.suffixes[:1]) for entry in FORMATS.values() if entry.writer}


def _do_nothing() -> None:
    """Do nothing. This is the action of Cancel, and the default action after a save."""


def quit_(session: Session) -> None:
    def leave() -> None:
        session.is_over = True

    def ask_about_edits() -> None:
        _confirm_discard(session, "quitting", leave)

    if unfinished := [job.title for job in session.running if job.writes]:
        answers = {"Wait": _do_nothing, "Quit": ask_about_edits}
        session.question = Question(f"{unfinished[0]} has not finished.", answers)
    else:
        ask_about_edits()


def choose_model(session: Session) -> None:
    chooser = Chooser(session.document.stem.parent, "", _OPEN_KINDS, saving=False)
    ask_for_files(session, "Open", "Open", chooser, lambda paths: open_model(session, paths))


def open_model(session: Session, source: Any, text: str | None = None) -> None:
    def switch(document: Document) -> None:
        _confirm_discard(session, "opening another model", lambda: session.open(document))

    title = f"Opening {title_of(source)}"
    load(session, title, lambda: Document(source, text), session.settings_for_next_model(), switch)


def load(
    session: Session,
    title: str,
    read: Callable[[], Document],
    settings: Settings,
    then: Callable[[Document], None],
    failed: Callable[[RendererError], None] | None = None,
) -> Job:
    """Read and mesh a model in a thread. This cancels any load that is under way."""

    def work(job: Job) -> Document:
        with watch_progress(job.report):
            document = read()
        job.report("Meshing")
        session.prepare(document, settings)
        return document

    for job in session.running:
        job.is_cancelled |= not job.writes
    session.jobs.append(Job(title, work, then, failed))
    return session.jobs[-1]


def watch(session: Session) -> None:
    """Reload files that have changed, keeping the camera."""
    # A change supersedes a reload that is under way, which for a script may never end.
    is_busy = any(job.title != _title_of_reload(session.document) for job in session.running)
    can_reload = not (session.question or session.is_moving or is_busy)
    if can_reload and session.document.changed_on_disk():
        reload(session)


def reload(session: Session) -> None:
    """Read the open model again, or keep it and show the error if that fails."""
    old = session.document
    session.file_error = None  # it was about an earlier version

    def replace(document: Document) -> None:
        if old.unsaved:
            text = f"{document.name} has changed on disk. Reloading it would lose your edits."
            answers = {"Keep my edits": _do_nothing, "Reload": lambda: session.adopt(document)}
            session.question = Question(text, answers)
        elif old.first_settings:
            session.open(document, old.first_settings)
        else:
            session.adopt(document)

    def failed(error: RendererError) -> None:
        kept = "\nThe last good model is still shown." if old.model.items else ""
        session.file_error = Notice(f"{error}{kept}", is_error=True)

    settings = old.first_settings or session.settings
    load(session, _title_of_reload(old), old.reread, settings, replace, failed)


def _title_of_reload(document: Document) -> str:
    return f"{document.reload_verb} {document.name}"


def save(session: Session, then: Callback = _do_nothing) -> None:
    reason = session.document.why_not_in_place()
    if reason is None:
        _write(session, session.document.files[0], then)
    else:
        save_as(session, then, reason)


def save_as(
    session: Session, then: Callback = _do_nothing, reason: str = "", name: Path | None = None
) -> Question:
    def accept(paths: list[Path]) -> None:
        (path,) = paths
        if os.path.lexists(path) and not formats.can_overwrite(path):
            raise InputError(
                f"{path.name} exists, and holds things that would be lost. Choose another name."
            )
        confirm_overwrite(session, path, lambda: _write(session, path, then))

    name = name or session.document.suggested_name()
    chooser = Chooser(name.parent, name.name, _SAVE_KINDS, saving=True)
    return ask_for_files(session, f"Save as\n{reason}".strip(), "Save", chooser, accept)


def ask_for_files(
    session: Session, text: str, verb: str, chooser: Chooser, act: Callable[[list[Path]], None]
) -> Question:
    """Show a file dialog. If `act` raises an error, the dialog stays open and shows it."""

    def accept() -> None:
        session.question, question.error = question, ""
        try:
            if paths := chooser.accept():
                act(paths)
                session.question = None if session.question is question else session.question
        except RendererError as error:
            question.error = str(error)

    session.question = question = Question(text, {verb: accept, "Cancel": _do_nothing}, chooser)
    return question


def confirm_overwrite(session: Session, path: Path, write: Callback) -> None:
    """Call `write`, but ask first if the path exists. Declining returns to the file dialog."""
    dialog = session.question

    def go_back() -> None:
        session.question = dialog

    if os.path.lexists(path):
        answers = {"Choose another name": go_back, "Replace": write}
        session.question = Question(f"{path} exists already.", answers)
    else:
        write()


def rescue(session: Session) -> None:
    """Save any unsaved edits to a new file, after the window has failed."""
    if session.document.unsaved and session.model.items:
        name = unused_name("bezview-rescued", ".obj")
        formats.save(session.model, name)
        print(f"bezview: your edits are in {name}", file=sys.stderr)


def _write(session: Session, path: Path, then: Callback) -> None:
    """Save the model, then call `then`. A CAD file is slow, so it is written in the background."""
    document, drawing = session.document, session.document.history.current

    def work(job: Job) -> list[str]:
        with watch_progress(job.report):
            return formats.save(drawing.model, path)

    def written(warnings: list[str]) -> None:
        elements = drawing.elements.values()
        if spare := sum(each.spare for each in elements if isinstance(each, Sketch)):
            warnings.append(
                f"points that are not yet part of a curve are not in the file ({spare})"
            )
        document.mark_saved(drawing, path)
        session.file_error = None
        session.remember()
        session.say("\n".join([f"Saved {path}", *warnings]))
        then()

    def failed(error: RendererError) -> None:
        reason = "The save failed. Your edits are still here."
        save_as(session, then, reason, path).error = str(error)

    job = Job(f"Saving {path.name}", work, written, failed, writes=True)
    if path.suffix.lower() in _CAD_SUFFIXES:
        session.jobs.append(job)
    else:
        job.wait(None)
        job.finish()


def _confirm_discard(session: Session, doing: str, then: Callback) -> None:
    """Call `then`, but first offer to save any unsaved edits. `doing` completes the question."""
    if not session.document.unsaved:
        then()
        return
    # There may be more edits by the time that a slow save ends.
    again = partial(_confirm_discard, session, doing, then)
    answers = {"Save": lambda: save(session, again), "Discard": then, "Cancel": _do_nothing}
    session.question = Question(
        f"Save the changes to {session.document.name} before {doing}?", answers
    )
