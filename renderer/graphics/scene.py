"""A model made ready to draw, and cached from frame to frame."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import moderngl
import numpy as np

from renderer.graphics.camera import find_unit_frame, frustum_of
from renderer.graphics.detail.background import Background
from renderer.graphics.detail.contacts import Contacts, find_contacts
from renderer.graphics.detail.layers import Quality
from renderer.graphics.detail.scene_body import SceneBody
from renderer.graphics.detail.selection import Placements, Selection, select
from renderer.graphics.tables import PatchTables
from renderer.model.model import Model
from renderer.support.arrays import Bools
from renderer.support.settings import DEFAULT_PIXEL_ERROR, Settings
from renderer.tessellation.screen.frustum import Frustum

if TYPE_CHECKING:
    from renderer.graphics.field_table import FieldTable

Cached = TypeVar("Cached")


class Scene:
    """A model's bodies and instances, with their cached meshes.

    The scene's coordinates are (model coordinates − `origin`) / `scale`. They lie within the unit
    sphere, so float32 is precise enough.

    Nothing is uploaded until it is drawn, so a scene may be made and meshed on any thread.
    """

    def __init__(
        self, context: moderngl.Context, model: Model, last: "Scene | None" = None
    ) -> None:
        """Bodies that are also in the `last` scene keep their meshes."""
        self.context, self.model = context, model
        self.origin, self.scale = find_unit_frame(model.bounds)
        # The index in `model.instances` of each instance that has surfaces.
        self.drawn = [k for k, each in enumerate(model.instances) if each.body.patch_count]
        instances = (
            [model.instances[k] for k in self.drawn]
            if model.parts
            else model.instances[: len(self.drawn)]
        )
        index = {body: k for k, body in enumerate(dict.fromkeys(each.body for each in instances))}
        known = {x.model: x for x in last.bodies if x.edited is None} if last else {}
        if last is not None and not known.keys().isdisjoint(index):
            last.background.finish()
        self.bodies: list[SceneBody] = [known.get(body) or SceneBody(body) for body in index]
        transforms = np.array([each.transform for each in instances]).reshape(-1, 4, 4)
        transforms[:, :3, 3] -= self.origin
        transforms[:, :3] /= self.scale
        body = np.array([index[each.body] for each in instances], int)
        self.placements = Placements(self.bodies, body, transforms)
        self.background: Background[Hashable, Selection] = Background()
        self._cache: dict[str, tuple[Hashable, Any]] = {}
        self._contacts: dict[bool, Contacts] = {}
        self.field: FieldTable | None = None  # the one that the present frame shows
        self.warned: set[str] = set()
        self.hide: tuple[str, ...] = ()
        self.shown_instances = np.ones(len(body), bool)
        self._shown_items: dict[int, Bools] = {}  # only for bodies with hidden items
        self._masks: dict[tuple[int, int], tuple[Bools | None, Bools]] = {}

    @cached_property
    def tables(self) -> PatchTables:
        return PatchTables(self.context, self.bodies)

    @property
    def is_edited(self) -> bool:
        return any(body.edited is not None for body in self.bodies)

    def cached(self, name: str, make: Callable[[], Cached], key: Hashable = None) -> Cached:
        """Return the result of `make`, cached until the model, `hide` or the key changes."""
        if name not in self._cache or self._cache[name][0] != key:
            self._cache[name] = key, make()
        value: Cached = self._cache[name][1]
        return value

    def set_hidden(self, hide: tuple[str, ...]) -> None:
        if hide == self.hide:
            return
        masks = self.model.shown(hide)
        self.hide, self._cache, self._masks = hide, {}, {}
        drawn_masks = [masks[k] for k in self.drawn]
        self.shown_instances = np.array([mask.any() for mask in drawn_masks], bool)
        shown_bodies = self.placements.body[self.shown_instances].tolist()
        by_body = dict(zip(shown_bodies, filter(np.any, drawn_masks), strict=True))
        self._shown_items = {body: mask for body, mask in by_body.items() if not mask.all()}

    def shown_patches(self, index: int, layer: int) -> Bools | None:
        """Return a mask (numbers,) of the patches that a body's layer draws, or None for all.

        The same array is returned while it is valid, so callers may compare masks by identity.
        """
        body, items = self.bodies[index], self._shown_items.get(index)
        edited = body.edited if layer == 0 else None
        if items is None and edited is None:
            return None
        if (index, layer) not in self._masks or self._masks[index, layer][0] is not edited:
            shown = np.ones(len(body.item), bool) if items is None else items[body.item]
            self._masks[index, layer] = edited, shown if edited is None else shown & ~edited
        return self._masks[index, layer][1]

    def frustum(self, settings: Settings) -> Frustum:
        return frustum_of(settings).measured_from(self.origin, self.scale)

    def selection(
        self, settings: Settings, tessellator: str, *, repeatable: bool, wait: bool
    ) -> tuple[Selection, bool]:
        """Return the meshes for a view, and whether they are stale. With `wait` they never are."""
        quality = Quality(tessellator, settings.pixel_error or DEFAULT_PIXEL_ERROR, repeatable)
        frustum, shown = self.frustum(settings), self.shown_instances

        def work() -> Selection:
            contacts = self._find_contacts(settings)
            selection = select(self.placements, frustum, shown, quality, settings.level, contacts)
            if not {"edges", "seams", "hidden-edges"}.isdisjoint(settings.show):
                # Compute the cached borders here, so that the drawing thread does not have to.
                for draw in selection.draws:
                    draw.tessellation.borders  # noqa: B018
            return selection

        if wait:
            return self.background.compute((settings, quality), work), False
        return self.background.poll((settings, quality), work)

    def _find_contacts(self, settings: Settings) -> Contacts:
        """Return where surfaces of different colours nearly coincide. Edits keep the result."""
        by_item = settings.shading in ("parts", "patches")
        if settings.color is not None and not by_item:
            return Contacts.none(len(self.drawn))
        if by_item not in self._contacts:
            self._contacts[by_item] = find_contacts(
                [self.bodies[k] for k in self.placements.body],
                self.placements.scene_from_model,
                None if by_item else [self.model.instances[k].color for k in self.drawn],
            )
        return self._contacts[by_item]

    def apply_edit(self, model: Model) -> bool:
        """Update the scene in place for an edited model, and return whether that was done.

        The edit must keep the topology and the placements. Only the changed patches are redone.
        """
        old, new = self.model.instances, model.instances
        if len(old) != len(new) or self.placements.is_stretched.any() or not self.bodies:
            return False
        successors: dict[Model, Model] = {}
        for before, after in zip(old, new, strict=True):
            moved = (
                before.transform is not after.transform
                and (before.transform != after.transform).any()
            )
            if moved or successors.setdefault(before.body, after.body) is not after.body:
                return False
        new_models = [successors.pop(body.model) for body in self.bodies]
        edits = {k: edit for k, edit in enumerate(new_models) if edit is not self.bodies[k].model}
        # The remaining bodies had no surfaces, and must not have gained any.
        if any(body.patch_count for body in successors.values()):
            return False
        if not all(self.bodies[k].can_apply_edit(edit) for k, edit in edits.items()):
            return False
        self.background.clear()
        tables = self.tables
        for k, edit in edits.items():
            tables.update(k, self.bodies[k].apply_edit(edit))
        self.model, self._cache = model, {}
        return bool(edits)
