"""One frame, pass by pass. The window and the headless image are both drawn here."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import moderngl
import numpy as np

from renderer.graphics import palette
from renderer.graphics.appearance import Selected
from renderer.graphics.arrangement import (
    arrange_clip,
    arrange_dimensions,
    arrange_model,
    list_arrangement_warnings,
)
from renderer.graphics.camera import VIEW_FROM_FRUSTUM, DepthRange, Tile
from renderer.graphics.fallbacks import Step, list_steps
from renderer.graphics.field_table import build_field_table
from renderer.graphics.frame import Frame
from renderer.graphics.gl.context import Driver
from renderer.graphics.gl.decal import place_rectangle
from renderer.graphics.gl.programs import Programs
from renderer.graphics.gl.strokes import Strokes
from renderer.graphics.gl.target import Target
from renderer.graphics.overlays.dimensions import draw_dimensions
from renderer.graphics.overlays.drawing import Overlays, build_overlays
from renderer.graphics.overlays.ground import build_ground
from renderer.graphics.overlays.inspection import CURVATURES, scene_curvature_range
from renderer.graphics.overlays.sheet import Card, Sheet, choose_line_scale
from renderer.graphics.overlays.ticks import draw_ticks, has_ticks
from renderer.graphics.passes.exact import ExactPasses, has_facets
from renderer.graphics.passes.plain import PlainPass
from renderer.graphics.passes.points import draw_points
from renderer.graphics.passes.section import draw_section
from renderer.graphics.passes.translucent import TranslucentPasses
from renderer.graphics.scene import Scene
from renderer.model.dimensions import Dimension
from renderer.model.instances import has_points
from renderer.model.model import Model
from renderer.support.arrays import Floats
from renderer.support.errors import GraphicsError, warn
from renderer.support.settings import Settings
from renderer.tessellation.budget import keep_freed_memory

# OpenGL holds at most one error of each kind, and there are fewer kinds than this.
_ERROR_KINDS = 8
# The overlays that `draw_edges` draws.
_LINES = {"edges", "seams", "silhouettes", "hidden-edges"}
# Dimensions are drawn at this multiple of the near plane's depth, in front of every surface.
_JUST_BEYOND = 1.00005


@dataclass(frozen=True)
class Statistics:
    tessellator: str
    triangles: int
    draw_calls: int
    samples: int
    step: str  # the name of the fallback step that was used
    stale: bool  # the meshes were chosen for an earlier view
    curvature_range: float | None  # where a curvature shading's colours saturate
    field_range: tuple[float, float] | None = None  # of the values of the field that is shown


class Painter:
    def __init__(self, context: moderngl.Context) -> None:
        keep_freed_memory()
        self.context, self.driver = context, Driver.of(context)
        # Garbage-collected OpenGL objects are queued, and `draw` releases them while this context
        # is current.
        context.gc_mode = "context_gc"
        self.programs = Programs(context, self.driver.software)
        self.failures: list[str] = []  # each step that did not work, with the reason
        self.warning = ""  # issued once, when a step first fails
        # The window's last frame, whose depths can hide lines that are drawn over it later.
        self.last_frame: tuple[Frame, ExactPasses | PlainPass] | None = None
        self._scene: Scene | None = None
        self._given_model: Model | None = None  # the last frame's, before it was arranged
        self._prepared: Scene | None = None
        self._failed: set[tuple[Step, tuple[int, int]]] = set()
        self._checked: set[object] = set()

    @property
    def is_refining(self) -> bool:
        """Whether a thread is still making the meshes that a stale frame lacked."""
        return self._scene is not None and self._scene.background.is_busy

    def prepare(self, model: Model, settings: Settings) -> None:
        """Mesh a model for its first frame. This calls no OpenGL, and may run on any thread."""
        scene = Scene(self.context, arrange_model(model, settings))
        scene.set_hidden(settings.hide)
        tessellator = self.driver.tessellator(settings.tessellator)
        scene.selection(settings, tessellator, repeatable=False, wait=True)
        self._prepared = scene

    def draw(
        self,
        model: Model,
        settings: Settings,
        target: Target,
        *,
        corner: tuple[int, int] = (0, 0),
        scale: float | None = None,
        interactive: bool = False,
        wait: bool = True,
        selected: Selected = None,
        x_ray: bool = False,
        with_legend: bool = True,
        draft: bool = False,
    ) -> Statistics:
        """Draw the part of the picture that fits the target, with its lower left at `corner`.

        The settings must have an eye and a target. An `interactive` frame may reuse any earlier
        frame's meshes that meet the error; any other frame depends on the arguments alone. Without
        `wait`, the frame uses the existing meshes while a thread makes the right ones. With
        `x_ray`, whatever is not `selected` is translucent. A `draft` is one frame of a movement.
        """
        tessellator = self.driver.tessellator(settings.tessellator)
        scene = self._update_scene(model, settings, interactive)
        scene.field = build_field_table(model, scene, settings)
        settings, dimensions = arrange_clip(model, settings), arrange_dimensions(model, settings)
        _warn_once(scene, list_arrangement_warnings(model, settings))
        scale = scale or choose_line_scale(settings.size)
        tile = Tile(*corner, *target.size)

        def attempt(step: Step, wait: bool) -> Statistics:
            self.programs.start_frame()
            selection, stale = scene.selection(
                settings, step.tessellator, repeatable=not interactive, wait=wait
            )
            _warn_once(scene, (x for each in selection.draws for x in each.tessellation.warnings))
            frame = Frame(
                self.programs, scene, settings, selection, target, tile, scale, selected, x_ray
            )
            frame.is_draft = draft
            passes = _choose_passes(frame, step)
            triangles = passes.draw_surfaces(partial(_draw_background, frame))
            overlays = build_overlays(scene, settings, frame.frustum, scale, with_legend)
            _draw_over_surfaces(frame, passes, overlays)
            _draw_annotations(frame, passes, overlays, model, dimensions)
            self.last_frame = (frame, passes) if interactive else None
            curved = settings.shading in CURVATURES and scene.bodies
            limit = scene_curvature_range(scene, settings) if curved else None
            own_range = scene.field.own_range if scene.field else None
            calls = self.programs.draw_calls
            return Statistics(
                step.tessellator, triangles, calls, step.samples, step.name, stale, limit, own_range
            )

        steps = list_steps(tessellator, target.samples, explicit=settings.tessellator == "gpu")
        try:
            return self._try_steps(steps, target.size, attempt, wait)
        finally:
            self.context.gc()

    def _try_steps(
        self,
        steps: list[Step],
        size: tuple[int, int],
        attempt: Callable[[Step, bool], Statistics],
        wait: bool,
    ) -> Statistics:
        """Draw with the first step that works, and remember the steps that failed."""
        # A step may fail for lack of memory, so a failure counts only for the same size.
        candidates = [step for step in steps[:-1] if (step, size) not in self._failed] + steps[-1:]
        failures: list[str] = []
        for step in candidates:
            try:
                # After a failure, the existing meshes may be of the kind that failed, so wait.
                statistics = self._attempt_and_check(step, size, attempt, wait or bool(failures))
                break
            except (GraphicsError, moderngl.Error) as error:
                failures.append(f"{step.name}: {error}")
        else:
            raise GraphicsError(f"this driver cannot draw the picture ({failures[0]})")
        self._failed.update((failed, size) for failed in candidates[: len(failures)])
        self.failures += [failure for failure in failures if failure not in self.failures]
        if failures and not self.warning:
            self.warning = f"drawing with the {step.name}, as a better way failed ({failures[0]})"
            warn([self.warning], "")
        return statistics

    def _attempt_and_check(
        self,
        step: Step,
        size: tuple[int, int],
        attempt: Callable[[Step, bool], Statistics],
        wait: bool,
    ) -> Statistics:
        """Draw with one step, and raise an error if OpenGL reports one.

        Querying errors stalls some drivers, so only the first frame of each kind is checked.
        """
        statistics = attempt(step, wait)
        kind = step, size, len(self.programs.compiled)
        if kind not in self._checked and self._errors():
            # Another user of the context may have left those errors, so draw and check again.
            statistics = attempt(step, wait)
            if errors := self._errors():
                raise GraphicsError(f"OpenGL reports {errors[0]}")
        self._checked.add(kind)
        return statistics

    def _errors(self) -> list[str]:
        reports = (self.context.error for _ in range(_ERROR_KINDS))
        return [report for report in reports if report != "GL_NO_ERROR"]

    def _update_scene(self, given: Model, settings: Settings, interactive: bool) -> Scene:
        """Return the scene for a model, reusing or editing the last scene where possible."""
        model, prepared = arrange_model(given, settings), self._prepared
        if prepared is not None and prepared.model is model:
            self._scene, self._prepared = prepared, None
        scene = self._scene
        # An edit's layers overlap, which would show where triangles are drawn or counted.
        may_overlap = interactive and not (has_facets(settings) or _has_caps(settings))
        if (
            scene is None
            or (scene.is_edited and not may_overlap)
            or (scene.model is not model and not (may_overlap and scene.apply_edit(model)))
        ):
            scene = Scene(self.context, model, scene)
        if self._scene is not None and given is self._given_model:
            # Each frame of an explosion has a scene of its own, but must not warn again.
            scene.warned = self._scene.warned
        self._scene, self._given_model = scene, given
        scene.set_hidden(settings.hide)
        return scene


def _warn_once(scene: Scene, messages: Iterable[str]) -> None:
    """Issue those of the warnings that no earlier frame of this model has issued."""
    new = set(messages) - scene.warned
    warn(sorted(new), "")
    scene.warned |= new


def _has_caps(settings: Settings) -> bool:
    return settings.clip is not None and "caps" in settings.show


def _choose_passes(frame: Frame, step: Step) -> ExactPasses | PlainPass:
    if step.plain:
        return PlainPass(frame)
    return (TranslucentPasses if frame.is_translucent else ExactPasses)(frame, step.samples)


def _draw_background(frame: Frame) -> None:
    context, settings = frame.context, frame.settings
    context.fbo.clear(*palette.premultiplied(settings.background))
    context.enable_only(moderngl.BLEND)
    context.blend_func = moderngl.ONE, moderngl.ONE_MINUS_SRC_ALPHA
    if "ground" in settings.show:
        _draw_ground(frame)


def _draw_over_surfaces(frame: Frame, passes: ExactPasses | PlainPass, overlays: Overlays) -> None:
    """Draw what covers the opaque surfaces: translucent layers, caps, lines and points."""
    context, settings = frame.context, frame.settings
    if frame.is_translucent and isinstance(passes, TranslucentPasses | PlainPass):
        # Lines are drawn twice: here to show through the layers, and below where nothing is nearer.
        passes.draw_edges()
        draw_points(frame, passes)
        _draw_strokes(passes, overlays.strokes)
        context.enable_only(moderngl.BLEND)
        passes.cover_with_layers()
        has_lines = overlays.strokes or _has_caps(settings) or not _LINES.isdisjoint(settings.show)
        if has_lines or has_points(frame.scene.model):
            passes.add_layer_depths()
    passes.draw_edges()
    if _has_caps(settings) and isinstance(passes, ExactPasses):
        draw_section(passes)
    _draw_strokes(passes, overlays.strokes)
    draw_points(frame, passes)


def _draw_annotations(
    frame: Frame,
    passes: ExactPasses | PlainPass,
    overlays: Overlays,
    model: Model,
    dimensions: list[Dimension],
) -> None:
    """Draw the labels, ticks, legend and dimensions. `model` is as given, and not as arranged."""

    def draw_sheet(fill: Callable[[Sheet], None]) -> None:
        sheet = Sheet(frame.scene, frame.settings, frame.frustum, frame.scale)
        fill(sheet)
        _draw_strokes(passes, [(each, VIEW_FROM_FRUSTUM) for each in sheet.strokes])
        _draw_cards(frame, sheet.cards)

    _draw_cards(frame, overlays.labels)
    if has_ticks(model, frame.settings):
        draw_sheet(lambda sheet: draw_ticks(sheet, model, frame.settings))
    _draw_cards(frame, overlays.legend)
    if dimensions:
        depth = _JUST_BEYOND * frame.depths.near
        draw_sheet(lambda sheet: draw_dimensions(sheet, dimensions, depth))


def _draw_strokes(passes: ExactPasses | PlainPass, strokes: list[tuple[Strokes, Floats]]) -> None:
    """Draw strokes, each of which comes with its matrix (4, 4) to view space."""
    for each, view in strokes:
        passes.draw_strokes(each, view)


def _draw_cards(frame: Frame, cards: list[Card]) -> None:
    frame.context.enable_only(moderngl.BLEND)
    for card, (left, bottom) in cards:
        corner = left - frame.tile.left, bottom - frame.tile.bottom
        card.draw(frame.programs, place_rectangle(corner, card.size, frame.target.size))


def _draw_ground(frame: Frame) -> None:
    scene, frustum, up = frame.scene, frame.frustum, frame.settings.up
    clip = frame.settings.clip
    ground = scene.cached("ground", lambda: build_ground(scene, np.array(up), clip), (up, clip))
    if ground.is_below(frustum.eye):
        far = float(np.linalg.norm(frustum.eye)) + ground.reach
        projection = frame.tile.projection(frustum, DepthRange.around(frustum, [(0, far)]))
        ground.decal.draw(frame.programs, ground.placement @ frame.view @ projection)
