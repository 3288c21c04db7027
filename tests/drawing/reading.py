"""Reads the paths of an SVG drawing back as points, to compare them with the true curves."""

import re
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
from scipy.spatial import cKDTree

import renderer

SVG = "{http://www.w3.org/2000/svg}"
VISIBLE = ("edges", "boundaries", "silhouettes", "tangent-edges", "section", "curves")
SPACING = 0.05  # pixels between the points that stand for a path
SIZE = 640, 480
EYE_DISTANCE = 20.0


class Drawing(NamedTuple):
    root: ElementTree.Element
    paths: dict  # by group: a list of paths, each a list of control points (2 or 4, 2)

    def sample(self, *groups, spacing=SPACING):
        """Return points (n, 2) along the groups' paths, by default along all the visible ones."""
        found = [np.zeros((0, 2))]
        for control in self.list_pieces(*groups):
            length = np.linalg.norm(np.diff(control, axis=0), axis=1).sum()
            t = np.linspace(0, 1, int(length / spacing) + 2)[:, None]
            s = 1 - t
            weights = [s, t] if len(control) == 2 else [s**3, 3 * s * s * t, 3 * s * t * t, t**3]
            found.append(np.hstack(weights) @ control)
        return np.concatenate(found)

    def list_pieces(self, *groups):
        paths = (path for name in groups or VISIBLE for path in self.paths.get(name, ()))
        return [piece for path in paths for piece in path]

    def measure_length(self, *groups):
        pieces = self.list_pieces(*groups)
        points = (Drawing(self.root, {"": [[piece]]}).sample("", spacing=1) for piece in pieces)
        return sum(np.linalg.norm(np.diff(each, axis=0), axis=1).sum() for each in points)


def read_svg(path):
    root = ElementTree.parse(path).getroot()
    paths = {
        group.get("id"): [_read_path(each.get("d")) for each in group.iter(f"{SVG}path")]
        for group in root.findall(f"{SVG}g")
    }
    return Drawing(root, paths)


def _read_path(data):
    pieces, last = [], None
    for command, numbers in re.findall("([MLC])([^MLCZ]*)", data):
        points = np.array(numbers.split(), float).reshape(-1, 2)
        if command != "M":
            pieces.append(np.vstack([last, points]))
        last = points[-1]
    return pieces


def draw_svg(model, folder, **options):
    renderer.draw(model, folder / "drawing.svg", **options)
    return read_svg(folder / "drawing.svg")


class Camera:
    """A camera that looks at the origin, with its projection written out afresh."""

    def __init__(self, direction, pixels_per_unit, perspective=False, size=SIZE):
        self.toward_eye = np.array(direction) / np.linalg.norm(direction)
        self.eye = EYE_DISTANCE * self.toward_eye
        right = np.cross([0, 0, 1], self.toward_eye)
        self.right = right / np.linalg.norm(right)
        self.up = np.cross(self.toward_eye, self.right)
        self.pixels_per_unit, self.perspective, self.size = pixels_per_unit, perspective, size
        self.options = {
            "eye": tuple(self.eye),
            "target": (0, 0, 0),
            "fov": 2 * np.degrees(np.arctan(size[1] / 2 / pixels_per_unit / EYE_DISTANCE)),
            "projection": "perspective" if perspective else "orthographic",
            "size": size,
        }

    def project(self, points):
        """Return the SVG coordinates (n, 2) of points (n, 3)."""
        across = np.stack([points @ self.right, -points @ self.up], axis=-1)
        if self.perspective:
            across = across / (1 - points @ self.toward_eye / EYE_DISTANCE)[..., None]
        return across * self.pixels_per_unit + np.array(self.size) / 2


def measure_distances(points, targets):
    """Return the distance from each of `points` (n, 2) to the nearest of `targets`."""
    return cKDTree(targets).query(points)[0]
