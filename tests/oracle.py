"""A reference for the exact surface. It takes only control points from the product."""

import numpy as np
from PIL import Image, ImageDraw
from scipy.spatial import KDTree

SUPERSAMPLING = 16  # samples per pixel, in each direction


def _de_casteljau(points, t):
    """Return the point and the derivative of curves (n, degree + 1, ...), each at its own t."""
    t = t.reshape(-1, *[1] * (points.ndim - 1))
    degree = points.shape[1] - 1
    while points.shape[1] > 2:
        points = points[:, :-1] + t * (points[:, 1:] - points[:, :-1])
    step = points[:, 1:] - points[:, :1]
    return (points[:, :1] + t * step)[:, 0], degree * step[:, 0]


def jet(control, u, v):
    """Return S, ∂S/∂u and ∂S/∂v of homogeneous patches (n, p+1, q+1, 4), each at its own (u, v)."""
    curve, curve_du = _de_casteljau(control, u)
    (value, dv), du = _de_casteljau(curve, v), _de_casteljau(curve_du, v)[0]
    point = value[:, :3] / value[:, 3:]
    return point, *((d[:, :3] - point * d[:, 3:]) / value[:, 3:] for d in (du, dv))


def weight(control, u, v):
    return _de_casteljau(_de_casteljau(control, u)[0], v)[0][:, 3]


def normalize(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def normal(control, u, v):
    return normalize(np.cross(*jet(control, u, v)[1:]))


def _minimise(control, uv, residual_of, steps=12):
    """Minimise a residual by damped Gauss-Newton steps within the patch.

    `residual_of` maps a jet to (r, ∂r/∂u, ∂r/∂v). Returns the parameters (n, 2) and |r| (n,).
    """
    damping = np.full(len(uv), 1e-6)
    r, du, dv = residual_of(*jet(control, *uv.T))
    for _ in range(steps):
        jacobian = np.stack([du, dv], axis=2)
        # A parameter that presses against its bound stays there, and the other moves alone.
        slope = np.einsum("nxk,nx->nk", jacobian, r)
        jacobian = jacobian * ~((uv == 0) & (slope > 0) | (uv == 1) & (slope < 0))[:, None]
        gram = jacobian.transpose(0, 2, 1) @ jacobian
        gram += np.eye(2) * (damping * np.trace(gram, axis1=1, axis2=2) + 1e-200)[:, None, None]
        step = np.linalg.solve(gram, jacobian.transpose(0, 2, 1) @ r[..., None])[..., 0]
        trial = np.clip(uv - step, 0, 1)
        new = residual_of(*jet(control, *trial.T))
        better = (np.linalg.norm(new[0], axis=1) < np.linalg.norm(r, axis=1))[:, None]
        uv, r, du, dv = (
            np.where(better, a, b) for a, b in zip((trial, *new), (uv, r, du, dv), strict=True)
        )
        damping = np.where(better[:, 0], damping / 10, damping * 30).clip(1e-9, 1e3)
    return uv, np.linalg.norm(r, axis=1)


def _grid(count, lines):
    """Return the patch index (n,) and (u, v) (n, 2) of a square grid on each of `count` patches."""
    t = np.linspace(0, 1, lines)
    row, u, v = (x.ravel() for x in np.meshgrid(np.arange(count), t, t, indexing="ij"))
    return row, np.stack([u, v], axis=1)


def _distance_from(control, uv, points, steps):
    return _minimise(control, uv, lambda s, du, dv: (s - points, du, dv), steps)[1]


def mesh_error(model, mesh, most_triangles=4000, enough=0.0):
    """Return the largest distance from points sampled on a mesh's triangles to the surface.

    Each distance is to a true point of the surface, so it can only be an overestimate. The search
    starts at the mesh's own parameters. Points that remain further away than `enough` are searched
    again from other starting values.
    """
    random = np.random.default_rng(1)
    chosen = mesh.triangles[random.permutation(len(mesh.triangles))[:most_triangles]]
    weights = [(1, 1, 1), (1, 1, 0), (0, 1, 1), (1, 0, 1), *random.dirichlet([0.7] * 3, 4)]
    weights = np.array(weights) / np.sum(weights, axis=1, keepdims=True)
    points = (weights @ mesh.positions[chosen]).reshape(-1, 3)
    uvs = (weights @ mesh.uvs[chosen]).reshape(-1, 2)
    ids = np.repeat(mesh.patch_ids[chosen[:, 0]], len(weights))
    distances = np.full(len(points), np.inf)
    for patches in model.patch_sets:
        own = np.isin(ids, patches.ids)
        control = patches.control[np.searchsorted(patches.ids, ids[own])]
        distances[own] = _distance_from(control, uvs[own], points[own], 3)
    far = np.flatnonzero(distances > enough)
    far = far[np.argsort(-distances[far])][:1500]
    if not len(far):
        return distances.max()
    for patches in model.patch_sets:
        row, uv = _grid(len(patches.ids), 33)
        tree = KDTree(jet(patches.control[row], *uv.T)[0])
        for seed in tree.query(points[far], k=6)[1].T:
            found = _distance_from(patches.control[row[seed]], uv[seed], points[far], 15)
            distances[far] = np.minimum(distances[far], found)
    return distances.max()


class Lens:
    """A pinhole or parallel camera, giving pixel coordinates with y down."""

    def __init__(self, eye, target, size, zoom=1, fov=30, projection="perspective", up=(0, 0, 1)):
        self.options = {"eye": eye, "target": target, "size": size, "up": up}
        self.options |= {"zoom": zoom, "fov": fov, "projection": projection}
        self.eye, self.size = np.array(eye, float), np.array(size)
        forward = normalize(np.subtract(target, self.eye))
        right = normalize(np.cross(forward, up))
        self.axes = np.array([right, np.cross(forward, right), forward])
        self.focal = zoom * size[1] / 2 / np.tan(np.radians(fov) / 2)
        self.fixed_depth = projection != "perspective" and np.linalg.norm(target - self.eye)

    def pixels(self, points):
        seen = (points - self.eye) @ self.axes.T
        return self.size / 2 + self.focal * seen[..., :2] / (self.fixed_depth or seen[..., 2:])

    def rays(self, pixels):
        """Return the origins (n, 3) and unit directions (n, 3) of rays through pixels (n, 2)."""
        sideways = (pixels - self.size / 2) / self.focal @ self.axes[:2]
        if self.fixed_depth:
            return self.eye + sideways * self.fixed_depth, np.tile(self.axes[2], (len(pixels), 1))
        return np.tile(self.eye, (len(pixels), 1)), normalize(sideways + self.axes[2])


def silhouette(model, lens):
    """Return a supersampled mask of a model that is entirely in front of the lens.

    Patches are subdivided until each cell is nearly flat on screen, and the cells are filled.
    """
    image = Image.new("1", tuple(lens.size * SUPERSAMPLING))
    pen = ImageDraw.Draw(image)
    nine = np.stack(np.meshgrid(*[[0, 0.5, 1]] * 2, indexing="ij"), axis=-1).reshape(9, 2)
    for patches in model.patch_sets:
        row, low = _grid(len(patches.ids), 5)
        row, low, side = row[(low < 1).all(axis=1)], low[(low < 1).all(axis=1)], 0.25
        while len(row):
            uv = (low[:, None] + side * nine).reshape(-1, 2)
            cell = lens.pixels(jet(patches.control[np.repeat(row, 9)], *uv.T)[0]).reshape(-1, 9, 2)
            reach = np.ptp(cell, axis=1).max(axis=1, keepdims=True)
            seen = ((cell.max(1) > -reach / 4) & (cell.min(1) < lens.size + reach / 4)).all(axis=1)
            chords = (cell[:, [0, 0, 2, 6, 0, 2]] + cell[:, [2, 6, 8, 8, 8, 6]]) / 2
            chord_error = np.linalg.norm(chords - cell[:, [1, 3, 5, 7, 4, 4]], axis=2).max(axis=1)
            done = (chord_error < 0.08) & (reach[:, 0] < 500)
            # An outline through all nine points has a quarter of that chord error.
            for points in cell[seen & done] * SUPERSAMPLING:
                ring = points[[0, 1, 2, 5, 8, 7, 6, 3, 0]].tolist()
                for k in range(8):
                    pen.polygon([*points[4], *ring[k], *ring[k + 1]], 1)
            side /= 2
            row = np.repeat(row[seen & ~done], 4)
            low = (low[seen & ~done, None] + 2 * side * nine[[0, 1, 3, 4]]).reshape(-1, 2)
    return np.asarray(image)


def silhouette_error(covered, exact, reach=6):
    """Return the largest distance, in pixels, from a wrong pixel to where it would be right."""
    half, worst = SUPERSAMPLING // 2, 0.0
    padded = np.pad(exact, reach * SUPERSAMPLING, mode="edge")
    span = np.arange(2 * reach * SUPERSAMPLING) - reach * SUPERSAMPLING + 0.5
    distance = np.hypot(span[:, None], span) / SUPERSAMPLING
    for y, x in np.argwhere(covered != exact[half::SUPERSAMPLING, half::SUPERSAMPLING]):
        window = padded[y * SUPERSAMPLING + half :, x * SUPERSAMPLING + half :]
        agrees = window[: len(span), : len(span)] == covered[y, x]
        worst = max(worst, distance[agrees].min(initial=reach))
    return worst


def trace(model, lens, pixels):
    """Return the points and normals ∂u × ∂v that pixels see first, or NaN if they see nothing."""
    (patches,) = model.patch_sets
    row, uv = _grid(len(patches.ids), 17)
    tree = KDTree(lens.pixels(jet(patches.control[row], *uv.T)[0]))
    origins, directions = lens.rays(pixels)
    points, normals = np.full((2, len(pixels), 3), np.nan)
    nearest = np.full(len(pixels), np.inf)

    def off_the_ray(s, du, dv):
        return [np.cross(x, directions) for x in (s - origins, du, dv)]

    for seed in tree.query(pixels, k=40)[1].T:
        control = patches.control[row[seed]]
        found, miss = _minimise(control, uv[seed], off_the_ray, 8)
        point = jet(control, *found.T)[0]
        depth = np.where(miss < 1e-7, ((point - origins) * directions).sum(axis=1), np.inf)
        better = depth < nearest
        nearest[better], points[better] = depth[better], point[better]
        normals[better] = normal(control[better], *found[better].clip(1e-7, 1 - 1e-7).T)
    return points, normals
