"""One body of a scene, with the meshes that its instances share."""

from functools import cached_property, partial

import numpy as np

from renderer.graphics.camera import find_unit_frame
from renderer.graphics.detail.layers import FaceLayer, Layer, LruCache, PatchLayer
from renderer.graphics.detail.numbering import Numbering, find_uneven_weights, number_by_patch
from renderer.graphics.detail.tessellations import Tessellation
from renderer.graphics.detail.triangles import FEATURE_ANGLE, TriangleLayer
from renderer.kernel.bezier import cartesian
from renderer.kernel.vectors import cross, dot, normalize
from renderer.model.model import Model
from renderer.splines.patches import Patches
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.patch_mesh import PatchMesh


class SceneBody:
    """A model that has no parts, prepared for drawing.

    The body's coordinates are (model coordinates − `origin`) / `scale`. They lie within the unit
    sphere, so float32 is precise enough.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.origin, self.scale = find_unit_frame(model.bounds)
        # A mask (patches,) of the edited patches, which the first layer omits and a second draws.
        self.edited: Bools | None = None
        self._stretched_bodies = LruCache[SceneBody]()

    @property
    def has_faces(self) -> bool:
        return not self.model.mesh_body and self.model.brep.trimmed_count > 0

    @cached_property
    def numbering(self) -> Numbering:
        return Numbering.of(self.model, self.origin, self.scale)

    @cached_property
    def item(self) -> Ints:
        """For each patch number, the index of the patch's item in the model's `items`."""
        return self.model.patch_items[self.numbering.patch]

    @cached_property
    def layers(self) -> list[Layer]:
        model, layers = self.model, list[Layer]()
        if model.mesh_body:
            as_patches = partial(_make_whole_patch_layer, model)
            return [TriangleLayer(model.mesh_body, self.origin, self.scale, as_patches)]
        if model.brep.patch_whole.any():
            layers.append(self._make_patch_layer(model.brep.patch_whole))
        if self.has_faces:
            layers.append(FaceLayer(model.brep, self.origin, self.scale))
        return layers

    @property
    def last_whole_meshes(self) -> list[Tessellation | None]:
        """Each layer's latest whole mesh. Reading this property does not create the layers."""
        return [layer.last_whole_mesh for layer in vars(self).get("layers", ())]

    @property
    def model_from_body(self) -> Floats:
        matrix = np.diag([self.scale, self.scale, self.scale, 1.0])
        matrix[:3, 3] = self.origin
        return matrix

    def stretch(self, stretch: Floats) -> "SceneBody":
        """Return the body transformed by a matrix (3, 3), for a non-uniformly scaled instance."""
        return self._stretched_bodies.get(
            stretch.tobytes(), lambda: SceneBody(self.model.transformed(stretch))
        )

    def can_apply_edit(self, model: Model) -> bool:
        """Return whether `model` is an edit of this body that keeps its topology."""
        old = self.model
        if old.mesh_body or model.mesh_body:
            return False
        shapes = [[patches.control.shape for patches in m.patch_sets] for m in (old, model)]
        if self.has_faces or not self.layers or shapes[0] != shapes[1]:
            return False
        if model.rational != old.rational or model.brep.coedge_edge is not old.brep.coedge_edge:
            return False
        return not self.numbering.pieces and not find_uneven_weights(model).any()

    def apply_edit(self, model: Model) -> list[Ints]:
        """Adopt an edited model, and return the rows that changed in each patch set.

        The first layer keeps its mesh, but omits the edited patches. A second layer draws the
        edited patches and their neighbours, so that the layers overlap and no crack opens.
        """
        layers, changed = self.layers, list[Ints]()
        edited = np.zeros(model.patch_count, bool) if self.edited is None else self.edited.copy()
        for before, after in zip(self.model.patch_sets, model.patch_sets, strict=True):
            differs = np.zeros(0, bool)
            if before.control is not after.control:
                differs = (before.control != after.control).any(axis=(1, 2, 3))
            changed.append(np.flatnonzero(differs))
            edited[after.ids[changed[-1]]] = True
        if self.edited is None or (edited != self.edited).any():
            self.edited = edited
        self.model = model
        layers[1:] = [self._make_patch_layer(_add_neighbours(model, edited))]
        return changed

    def _make_patch_layer(self, wanted: Bools) -> PatchLayer:
        patches = number_by_patch(PatchMesh.of(self.model, self.origin, self.scale, wanted))
        return PatchLayer(patches, self.numbering.patch_mesh or patches, self._borders)

    @cached_property
    def _borders(self) -> Bools:
        """A mask (numbers, 4) of the sides that are neither collapsed nor inside one surface."""
        brep = self.model.brep
        # Each patch of a batch is a separate surface, unless the patches are a mesh's facets.
        is_batch = np.array([isinstance(each, Patches) for each in self.model.items])
        is_border = is_batch[brep.face_item[brep.faces_of(brep.edge_coedge)]]
        is_border[_find_smooth_facet_edges(self.model)] = False
        is_border |= brep.edge_coedge_count == 1
        later, first = brep.coedge_pairs()
        apart = brep.face_item[brep.faces_of(later)] != brep.face_item[brep.faces_of(first)]
        is_border[brep.coedge_edge[later[apart]]] = True
        return self.numbering.on_sides(brep.on_sides(is_border & ~brep.edge_collapsed, False))


def _add_neighbours(model: Model, chosen: Bools) -> Bools:
    """Extend a mask (patches,) to the patches that have a vertex in common with a chosen one."""
    corners = model.brep.corner_vertices(np.arange(model.patch_count))
    touched = np.zeros(corners.max() + 1, bool)
    touched[corners[chosen]] = True
    return np.asarray(touched[corners].any(axis=1))


def _make_whole_patch_layer(model: Model) -> PatchLayer:
    return SceneBody(model)._make_patch_layer(model.brep.patch_whole)


def _find_smooth_facet_edges(model: Model) -> Ints:
    """Return the edges at which only bilinear patches meet, all within the feature angle."""
    patches = next((each for each in model.patch_sets if each.degree == (1, 1)), None)
    if patches is None:
        return np.empty(0, int)
    brep, normals = model.brep, np.zeros((model.patch_count, 3))
    (a, b), (c, d) = cartesian(patches.control).transpose(1, 2, 0, 3)
    normals[patches.ids] = normalize(cross(d - a, b - c))
    normals[brep.patch_flipped] *= -1
    coedges = np.arange(len(brep.coedge_edge))
    by_coedge = normals[brep.face_first_patch[brep.faces_of(coedges)]]
    cosines = dot(by_coedge, by_coedge[brep.edge_coedge[brep.coedge_edge]])
    sharp = brep.coedge_edge[cosines < np.cos(FEATURE_ANGLE)]
    return np.flatnonzero(np.bincount(sharp, minlength=brep.edge_count) == 0)
