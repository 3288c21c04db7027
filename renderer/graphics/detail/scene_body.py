"""One body of a scene, whose meshes all its instances share where the error allows."""

from functools import cached_property, partial

import numpy as np

from renderer.graphics.detail.layers import FaceLayer, Layer, PatchLayer, Recent
from renderer.graphics.detail.numbering import Numbering, heavy_patches, numbered
from renderer.graphics.detail.tessellations import Tessellation
from renderer.graphics.detail.triangles import FEATURE_ANGLE, TriangleLayer
from renderer.kernel.bezier import cartesian
from renderer.kernel.vectors import cross, diagonal, dot, normalize
from renderer.model.model import Model
from renderer.splines.patches import Patches
from renderer.support.arrays import Bools, Floats, Ints
from renderer.tessellation.patch_mesh import PatchMesh


class SceneBody:
    """A model with no parts, measured from its middle in units of its size, so float32 will do."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.origin: Floats = model.bounds.mean(axis=0)
        self.unit = diagonal(model.bounds) / 2 or 1.0
        # The patches that the first layer no longer draws, as a second draws their new shape.
        self.edited: Bools | None = None
        self._reshaped = Recent[SceneBody]()

    @property
    def has_faces(self) -> bool:
        return not self.model.mesh_body and self.model.brep.trimmed_count > 0

    @cached_property
    def numbering(self) -> Numbering:
        return Numbering.of(self.model, self.origin, self.unit)

    @cached_property
    def item(self) -> Ints:
        """By number, the index in the model's `items`."""
        return self.model.patch_items[self.numbering.patch]

    @cached_property
    def layers(self) -> list[Layer]:
        model, layers = self.model, list[Layer]()
        if model.mesh_body:
            as_patches = partial(_whole_patch_layer, model)
            return [TriangleLayer(model.mesh_body, self.origin, self.unit, as_patches)]
        if model.brep.patch_whole.any():
            layers.append(self._patch_layer(model.brep.patch_whole))
        if self.has_faces:
            layers.append(FaceLayer(model.brep, self.origin, self.unit))
        return layers

    @property
    def last_wholes(self) -> list[Tessellation | None]:
        """Each layer's latest mesh of the whole body. Asking makes no layers."""
        return [layer.last_whole for layer in vars(self).get("layers", ())]

    @property
    def model_from_body(self) -> Floats:
        matrix = np.diag([self.unit, self.unit, self.unit, 1.0])
        matrix[:3, 3] = self.origin
        return matrix

    def reshaped(self, stretch: Floats) -> "SceneBody":
        """The body under a 3×3 matrix, for an instance that is not scaled evenly."""
        return self._reshaped.get(
            stretch.tobytes(), lambda: SceneBody(self.model.transformed(stretch))
        )

    def can_follow(self, model: Model) -> bool:
        """Whether another body is an edit of this one that keeps its topology."""
        old = self.model
        if old.mesh_body or model.mesh_body:
            return False
        shapes = [[patches.control.shape for patches in m.patch_sets] for m in (old, model)]
        if self.has_faces or not self.layers or shapes[0] != shapes[1]:
            return False
        if model.rational != old.rational or model.brep.coedge_edge is not old.brep.coedge_edge:
            return False
        return not self.numbering.pieces and not heavy_patches(model).any()

    def follow(self, model: Model) -> list[Ints]:
        """Take on such an edit, and give the rows of each patch set that it changed.

        The first layer goes on drawing its mesh, less the edited patches. A second draws those
        and their neighbours, so that the two overlap and no crack opens between them.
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
        self.model, corners = model, model.brep.corner_vertices(np.arange(model.patch_count))
        touched = np.zeros(corners.max() + 1, bool)
        touched[corners[edited]] = True
        layers[1:] = [self._patch_layer(np.asarray(touched[corners].any(axis=1)))]
        return changed

    def _patch_layer(self, wanted: Bools) -> PatchLayer:
        patches = numbered(PatchMesh.of(self.model, self.origin, self.unit, wanted))
        return PatchLayer(patches, self.numbering.patch_mesh or patches, self._borders)

    @cached_property
    def _borders(self) -> Bools:
        """By number, the sides that are not points, nor inside one surface."""
        brep = self.model.brep
        # Each of a batch of patches is a surface of its own, unless they are a mesh's facets.
        is_batch = np.array([isinstance(each, Patches) for each in self.model.items])
        is_border = is_batch[brep.face_item[brep.faces_of(brep.edge_coedge)]]
        is_border[_gentle_folds(self.model)] = False
        is_border |= brep.edge_uses == 1
        later, first = brep.coedge_pairs()
        apart = brep.face_item[brep.faces_of(later)] != brep.face_item[brep.faces_of(first)]
        is_border[brep.coedge_edge[later[apart]]] = True
        return self.numbering.on_sides(brep.on_sides(is_border & ~brep.edge_collapsed, False))


def _whole_patch_layer(model: Model) -> PatchLayer:
    return SceneBody(model)._patch_layer(model.brep.patch_whole)


def _gentle_folds(model: Model) -> Ints:
    """The edges at which only bilinear patches meet, all within the feature angle."""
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
