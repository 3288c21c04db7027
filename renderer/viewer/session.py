"""Everything that the window shows, as plain state that needs no window."""

import math
import os
import shlex
import subprocess
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from renderer.formats import builtin_names
from renderer.graphics.framing import Framing
from renderer.graphics.stretch import stretch_factors
from renderer.model.explosion import explode_model
from renderer.model.features import Reading
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.errors import RendererError
from renderer.support.settings import Settings
from renderer.support.units import Units
from renderer.viewer import navigation
from renderer.viewer.document import Document
from renderer.viewer.editor import canvas
from renderer.viewer.editor.editor import Editor
from renderer.viewer.file_dialog import Chooser
from renderer.viewer.inspection.outliner import Outliner
from renderer.viewer.inspection.parts import PartTree
from renderer.viewer.inspection.picking import CapHit, Picked
from renderer.viewer.inspection.points import prepare_search
from renderer.viewer.inspection.ruler import Ruler
from renderer.viewer.inspection.section import Section
from renderer.viewer.job import Job

VIEWING, EDITING, SKETCHING = "view", "edit", "sketch"
# The camera looks this many model units above an empty canvas's origin, to leave more room there.
_CANVAS_TARGET = 1.5
# The eye is this many model units from an empty canvas. The value is empirical.
_CANVAS_DISTANCE = 9.0
# While sketching, the eye is this many times farther away than for a fit, to leave room to draw.
_SKETCH_MARGIN = 1.25
_CAMERA_OPTIONS = ("size", "eye", "target", "azimuth", "elevation", "zoom")
# A dimension's points keep this many digits of its length, which is three more than its label.
_DIMENSION_DIGITS = 9


@dataclass(frozen=True)
class Notice:
    text: str
    is_error: bool = False


@dataclass(eq=False)
class Question:
    """A dialog. Enter gives the first answer. Esc, like the last answer, changes nothing."""

    text: str
    answers: dict[str, Callable[[], None]]
    chooser: Chooser | None = None  # if a file is asked for
    error: str = ""


class Session:
    document: Document
    editor: Editor
    outliner: Outliner

    def __init__(self, document: Document, settings: Settings, *, sketching: bool = False) -> None:
        self.settings = settings
        self.mode = VIEWING
        self.shows_panel, self.shows_help = True, False
        self.notice: Notice | None = None
        self.file_error: Notice | None = None
        self.question: Question | None = None
        self.hovered: Picked | None = None
        self._pin: tuple[Picked | None, object] = None, None  # and what it was picked on
        self.is_moving = False  # during a drag, when speed matters more than quality
        # The tessellators that the driver supports. The first is the one that `auto` selects.
        self.tessellators: tuple[str, ...] = ("cpu", "gpu")
        self.wants_screenshot = self.wants_copy = self.wants_menu = self.is_over = False
        self.canvas: Floats = np.eye(3)  # rows: right, up, and toward the viewer
        self.canvas_origin: Floats = np.zeros(3)
        self._projection_before_sketch = settings.projection
        self.is_fitted = True  # a resize refits the view, until the user pans or zooms
        self.x_ray = False  # whatever is not selected is translucent
        self.ruler: Ruler | None = None  # while measuring
        self.jobs: list[Job] = []
        self.recent: dict[str, tuple[Any, str | None]] = {}  # by title: a source and its text
        self.mesh_ahead: Callable[[Model, Settings], None] = lambda *_: None  # safe in a thread
        self._colours_by_file = False  # the shading is `parts` because several files are open
        self.open(document, settings, sketching=sketching)
        self.mark_untouched()

    def mark_untouched(self) -> None:
        """Record the state in which the window starts."""
        self._first_document, self._first_settings = weakref.ref(self.document), self.settings

    @property
    def is_untouched(self) -> bool:
        """Whether no file has been opened, and nothing but the camera has been changed."""
        document, first = self.document, self._first_settings
        if document is not self._first_document() or document.files or document.first_settings:
            return False
        camera = {name: getattr(first, name) for name in _CAMERA_OPTIONS}
        is_edited = document.history.can_undo or document.history.can_redo
        return not is_edited and replace(self.settings, **camera) == first

    @property
    def model(self) -> Model:
        return self.document.model

    @property
    def framing(self) -> Framing:
        """The framing of the visible parts."""
        return self.document.framing(self._filter_labels(self.settings.hide))

    @property
    def tree(self) -> PartTree:
        self.outliner.follow(self.model)
        return self.outliner.tree

    @property
    def shown_bounds(self) -> Floats:
        """The box (2, 3) around the visible parts, where the picture shows them."""
        return (
            explode_model(self.framing.model, self.settings.explode).bounds + self._explosion_offset
        )

    @property
    def _explosion_offset(self) -> Floats:
        """The offset (3,) of the visible parts from where they would explode to by themselves."""
        between_centres = (self.framing.model.bounds - self.model.bounds).mean(axis=0)
        return np.asarray(self.settings.explode * between_centres)

    @property
    def section(self) -> Section | None:
        return Section.of(self.settings, self.shown_bounds) if self.settings.clip else None

    @property
    def pinned(self) -> Picked | None:
        """The point that was clicked, until the model, or the cap that it is on, changes."""
        hit, picked_on = self._pin
        return hit if picked_on == self._identify_subject(hit) else None

    @pinned.setter
    def pinned(self, hit: Picked | None) -> None:
        self._pin = hit, self._identify_subject(hit)

    def _identify_subject(self, hit: Picked | None) -> object:
        return self.model, self.settings.clip if isinstance(hit, CapHit) else None

    @property
    def title(self) -> str:
        marker = "*" if self.document.unsaved else ""
        return f"{marker}{self.document.name} - bezview"

    @property
    def shown(self) -> Settings:
        """The settings that the picture is drawn with, including any editing overlays."""
        settings = self.settings
        if (hide := self._filter_labels(settings.hide)) is not settings.hide:
            settings = replace(settings, hide=hide)
        return settings if self.mode == VIEWING else self.editor.figure.annotate(settings)

    @property
    def captured(self) -> Settings:
        """The settings for a screenshot: those shown, with the ruler's distance as a dimension."""
        reading = self.ruler.dimension if self.ruler else None
        return self.add_dimension(self.shown, reading) if reading else self.shown

    @property
    def units(self) -> Units:
        return Units.choose(self.model.unit, self.settings.unit)

    def add_dimension(self, settings: Settings, reading: Reading) -> Settings:
        """Return the settings with one more dimension, rounded so that a command stays short."""
        decimals = _DIMENSION_DIGITS - math.ceil(math.log10(reading.value or 1))
        pair = tuple(round(x, decimals) + 0.0 for x in reading.ends.ravel().tolist())
        return settings.updated(dimension=list(dict.fromkeys([*settings.dimension, pair])))

    def _filter_labels(self, hide: tuple[str, ...]) -> tuple[str, ...]:
        """Return the labels in `hide` that still exist, since an edit may remove a hidden group."""
        if not hide or self.tree.labels.issuperset(hide):
            return hide
        return tuple(label for label in hide if label in self.tree.labels)

    def settings_for_next_model(self) -> Settings:
        """Return the settings with everything specific to the present model reset."""
        automatic = {"none", "caps", "control-polygon", *self.model.default_overlays}
        reset = ["hide", "clip", "eye", "target", "zoom", "stretch", "curvature_range", "explode"]
        reset += ["dimension", "unit", "field", "field_range"]
        automatic.update(self.document.list_effects())
        if self.settings.material == self.document.material:
            reset.append("material")
        if self._colours_by_file and self.settings.shading == "parts":
            reset.append("shading")
        return self.settings.updated(show={*self.settings.show} - automatic, **dict.fromkeys(reset))

    def prepare(self, document: Document, settings: Settings) -> None:
        """Do the slow part of a model's first frame. The loading thread calls this."""
        known = PartTree(document.model).labels if settings.hide else set()
        hide = tuple(known.intersection(settings.hide))
        settings = replace(document.apply_defaults(settings), hide=hide, size=self.settings.size)
        self.mesh_ahead(document.model, document.framing().aimed(settings))
        prepare_search(document.model)

    def open(
        self, document: Document, settings: Settings | None = None, *, sketching: bool = False
    ) -> None:
        """Show another model, from the view in `settings` or else from its default view."""
        settings = replace(settings or self.settings_for_next_model(), size=self.settings.size)
        self.settings = document.framing().aimed(document.apply_defaults(settings))
        self.is_fitted = settings.eye is None and settings.target is None
        self._colours_by_file = self.settings.shading != settings.shading
        self.outliner, self.notice = Outliner(PartTree(document.model)), None
        self.adopt(document)
        self.remember()
        if settings.construction is not None:  # the editor takes over the construction
            self.editor.figure.adopt(self.settings)
            self.change(construction=None, construction_on=None)
            self.set_mode(EDITING)
        if sketching:
            self.set_mode(SKETCHING, keep_view=not self.is_fitted)
        elif self.mode != VIEWING and settings.construction is None:
            self.find_canvas()
            self.reset_view()

    def adopt(self, document: Document) -> None:
        """Take another version of the model, and keep the view."""
        self.document, self.editor = document, Editor(document.history, self.say)
        self.hovered = self.pinned = self.file_error = None
        self.ruler = self.ruler and Ruler(document.model)
        if document.problems:
            self.file_error = Notice("\n".join(document.problems), is_error=True)
        if document.model.warnings:
            self.say("\n".join(document.model.warnings))

    def remember(self) -> None:
        """Put the open model at the top of the list of recent models."""
        document = self.document
        entry = document.source, document.text
        if document.model.items and (document.files or document.name not in builtin_names()):
            is_taken = self.recent.get(document.name, entry) != entry and document.sources
            title = ", ".join(document.sources) if is_taken else document.name
            self.recent = {title: entry} | {k: v for k, v in self.recent.items() if k != title}

    @property
    def running(self) -> list[Job]:
        """The jobs that the user is waiting for."""
        return [job for job in self.jobs if job.title and not job.is_cancelled]

    def finish_jobs(self, timeout: float | None = 0) -> bool:
        """Finish the jobs that have ended, and return whether there were any.

        During a dialog or a drag they are left for later.
        """
        ended = False
        for job in list(self.jobs):
            if not self.question and not self.is_moving and job.wait(timeout):
                self.jobs.remove(job)
                ended = True
                if not job.is_cancelled:
                    with self.reporting():
                        job.finish()
        return ended

    def cancel(self, job: Job) -> None:
        """Stop a job at the user's request, and say so."""
        job.is_cancelled = True
        self.say(f"{job.title} was cancelled.")

    def say(self, text: str) -> None:
        self.notice = Notice(text)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Catch a RendererError and show it as a notice, so that the window carries on."""
        try:
            yield
        except RendererError as error:
            self.notice = Notice(str(error), is_error=True)

    def change(self, **options: Any) -> None:
        self.settings = self.settings.updated(**options)

    def answer(self, label: str | None) -> None:
        question, self.question = self.question, None
        if question is not None and label is not None:
            with self.reporting():
                question.answers[label]()

    # The camera

    def resize(self, size: tuple[int, int]) -> None:
        if size != self.settings.size:
            self.settings = replace(self.settings, size=size)
            if self.is_fitted:
                self.look_from(*navigation.angles(self.settings), zoom=self.settings.zoom)

    def fit(self) -> None:
        self.look_from(*navigation.angles(self.settings))

    def reset_view(self) -> None:
        if self.mode == SKETCHING:
            self._face_canvas()
        else:
            self.look_from(None, None)

    def look_from(self, azimuth: float | None, elevation: float | None, zoom: float = 1) -> None:
        free = replace(self.settings, eye=None, target=None, azimuth=azimuth, elevation=elevation)
        # The framing's model lacks the hidden parts already.
        aimed = self.framing.aimed(replace(free, zoom=zoom, hide=()), with_net=self.mode != VIEWING)
        self.settings = replace(aimed, hide=free.hide)
        if free.explode and free.hide:
            self.settings = navigation.shift_camera(self.settings, self._explosion_offset)
        self.is_fitted = True
        if self.mode == SKETCHING:
            self._leave_room_to_draw()

    def look_along(self, direction: Floats) -> None:
        """Put the eye in `direction` (3,) from the target."""
        angles = navigation.angles_of(self.settings, direction)
        if self.is_fitted:
            self.look_from(*angles)
        else:
            turn = np.subtract(angles, navigation.angles(self.settings))
            self.settings = navigation.orbit_camera(self.settings, *turn)

    def set_up(self, axis: int) -> None:
        self.change(up=np.eye(3)[axis])
        self.reset_view()

    def set_stretched(self, is_stretched: bool) -> None:
        factors = stretch_factors(self.model, self.settings.updated(stretch="fit"))
        self.change(stretch=factors if is_stretched else (1, 1, 1))
        self.fit()

    def move_camera(self, settings: Settings) -> None:
        self.settings, self.is_fitted = settings, False

    # Modes

    def set_mode(self, mode: str, *, keep_view: bool = False) -> None:
        was, self.mode = self.mode, mode
        self.editor.pen_down, self.hovered, self.pinned, self.ruler = False, None, None, None
        self.editor.figure.is_playing &= mode != VIEWING
        if mode != VIEWING and was == VIEWING:
            self.change(explode=0)  # control points are edited where they really are
            self.find_canvas()
        if mode == SKETCHING and was != SKETCHING:
            self._projection_before_sketch = self.settings.projection
            self.change(projection="orthographic")
            if not keep_view:
                self._face_canvas()
        elif was == SKETCHING and mode != SKETCHING:
            self.change(projection=self._projection_before_sketch)

    def find_canvas(self) -> None:
        self.canvas, self.canvas_origin = canvas.find_canvas(self.model, np.array(self.settings.up))

    def show_depth(self) -> None:
        """Turn away from the canvas, where an extrusion would be viewed edge on."""
        direction = canvas.sight_showing_depth(self.canvas, np.array(self.settings.up))
        self.look_from(*navigation.angles_of(self.settings, direction))

    def _face_canvas(self) -> None:
        self.look_from(*navigation.angles_of(self.settings, self.canvas[2]))

    def _leave_room_to_draw(self) -> None:
        direction, target = navigation.sight(self.settings), np.array(self.settings.target)
        if not self.model.items:
            target = _CANVAS_TARGET * self.canvas[1]
            direction *= _CANVAS_DISTANCE / np.linalg.norm(direction) / _SKETCH_MARGIN
        self.move_camera(
            self.settings.updated(eye=target + _SKETCH_MARGIN * direction, target=target)
        )

    def command_line(self, size: tuple[int, int]) -> str:
        """Return the command that renders the present view at a size in pixels."""
        flags = replace(self.captured, size=size).flags()
        words = ["bezview", "render", *self.document.arguments, *flags, "-o", "view.png"]
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
