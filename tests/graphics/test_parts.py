"""Instances, colours and hiding, against the same geometry with its transforms baked in."""

import threading

import numpy as np
import pytest

import renderer
from renderer import Part
from renderer.graphics import palette
from renderer.graphics.detail.tessellations import MeshTessellation
from renderer.graphics.passes import exact
from renderer.support.errors import InputError
from tests import oracle
from tests.graphics.painting import (
    BARE,
    aimed,
    centres,
    fraction_that_differs,
    normals_in,
    paint,
    placement,
)
from tests.models import patchwork

PLACEMENTS = [
    placement(),
    placement((7, 0, 0), (-1, 1, 1), 0.4),
    placement((0, 6, 0), (0.5, 1.3, 0.8), 2.0),
    placement((7, 6, 1), (0.6, -0.6, 0.6), -1.0),
]
FLAT = {"shading": "none", "elevation": 90, "projection": "orthographic", "size": (120, 40)}


@pytest.fixture
def meshes(monkeypatch):
    """Each mesh that is made on the CPU."""
    made, real = [], MeshTessellation.__init__
    monkeypatch.setattr(
        MeshTessellation, "__init__", lambda *each: made.append(each[0]) or real(*each)
    )
    return made


def field(source, side, spacing=7):
    positions = np.indices((side, side, 1)).reshape(3, -1).T * spacing
    return renderer.load([Part(source, transform=placement(position)) for position in positions])


@pytest.mark.parametrize("shading", ["smooth", "normals", "mean"])
def test_instances_look_like_placed_copies(draw, tessellator, shading):
    torus = renderer.load("torus").transformed(2 * np.eye(3))
    options = {"shading": shading, "tessellator": tessellator, "curvature_range": 2}
    options |= {"eye": (12, -14, 16), "target": (3.5, 3, 0)}
    instanced = draw([Part(torus, transform=matrix) for matrix in PLACEMENTS], **options)
    copies = draw([torus.transformed(matrix) for matrix in PLACEMENTS], **options)
    assert fraction_that_differs(instanced, copies, 60) < 0.001
    assert (
        fraction_that_differs(instanced, copies, 6) < 0.03 < fraction_that_differs(copies, 238, 20)
    )


@pytest.mark.parametrize("zoom", [1, 30, 1000])
@pytest.mark.parametrize("which", [1, 2])
def test_a_mirrored_or_stretched_instance_s_outline(draw, tessellator, which, zoom):
    sphere = renderer.load("sphere")
    model = renderer.load([Part(sphere, transform=matrix) for matrix in PLACEMENTS])
    control = sphere.patch_sets[0].control[[1]] @ PLACEMENTS[which].T
    point, du, dv = (x[0] for x in oracle.jet(control, np.array([0.3]), np.array([0.4])))
    lens = oracle.Lens(point + 25 * oracle.normalize(du + 0.3 * dv), point, (120, 90), zoom)
    covered = draw(model, tessellator=tessellator, **BARE, **lens.options)[..., 3] > 0
    assert oracle.silhouette_error(covered, oracle.silhouette(model.flat, lens)) <= 0.5
    assert 0 < covered.mean() < 0.95


def test_each_of_many_instances_is_told_apart(draw):
    """With more instances and patches, the visibility buffer allocates its bits differently."""
    side, ball = 40, patchwork()
    positions = np.indices((side, side, 1)).reshape(3, -1).T * 2.0
    colours = np.random.default_rng(0).integers(256, size=(len(positions), 3))
    parts = [
        Part(ball, color=c / 255, transform=placement(p))
        for p, c in zip(positions, colours, strict=True)
    ]
    lens = oracle.Lens((39, 39, 160), np.array([39, 39, 0]), (240, 240), up=(0, 1, 0))
    image = draw(parts, shading="none", pixel_error=2, **lens.options)
    x, y = lens.pixels(positions).astype(int).T
    assert np.array_equal(image[y, x, :3], colours)


def test_instances_share_one_mesh_through_an_orbit(painter, teapot, meshes):
    model = field(teapot, 4)
    for azimuth in range(0, 360, 40):
        statistics, _ = paint(painter, model, aimed(model, azimuth=azimuth))
    assert len(meshes) == 1 and statistics.triangles == 16 * meshes[0].triangles


def test_a_close_view_leaves_out_the_instances_that_it_misses(painter, teapot, meshes):
    model = field(teapot, 20)
    close = aimed(model, target=(70, 70, 1.5), zoom=20, elevation=90)
    assert paint(painter, model, close)[0].triangles <= 9 * max(x.triangles for x in meshes)


def test_programs_and_draw_calls_do_not_grow_with_the_degrees(painter, tessellator, rng):
    def sheet(p, q):
        net = np.moveaxis(np.indices((p + 1, q + 1, 1))[..., 0], 0, 2) / (p, q, 1)
        return renderer.Surface.bezier(net + (p, q, 0) + 0.02 * rng.normal(size=net.shape))

    model = renderer.load([sheet(p, q) for p in range(1, 6) for q in range(1, 6)])
    statistics, _ = paint(painter, model, aimed(model, tessellator=tessellator))
    assert len(painter.programs.compiled) == 2 and statistics.draw_calls <= 26


def test_the_normals_of_a_rational_patch_of_degree_31(draw, rng):
    net = np.moveaxis(np.indices((32, 32, 1))[..., 0], 0, 2) / 31 + 0.03 * rng.normal(
        size=(32, 32, 3)
    )
    model = renderer.load(renderer.Surface.bezier(net, rng.uniform(0.7, 1.4, (32, 32))))
    lens = oracle.Lens((0.5, 0, 2), np.array([0.5, 0.5, 0]), (40, 30), 2)
    image = draw(model, **BARE, **lens.options)
    chosen = (image[..., 3] > 0) & (rng.random((30, 40)) < 0.02)
    errors = normals_in(image)[chosen] - oracle.trace(model, lens, centres(chosen))[1]
    assert chosen.sum() > 10 and np.median(abs(errors)) < 0.005 and abs(errors).max() < 0.03


def three_squares():
    """From the left: an item's own colour inside a coloured part, the part's colour, and none."""
    square = renderer.Surface.bezier([[(0, 0, 0), (0, 1, 0)], [(1, 0, 0), (1, 1, 0)]])
    items = [square.replace(name="own"), square.transformed(placement((1, 0, 0)))]
    pair = renderer.Model(items, colors=[(1, 0, 0), None])
    plain = Part(square, name="plain", transform=placement((2, 0, 0)))
    return renderer.load([Part(pair, name="pair", color="blue"), plain])


def colours_of(image):
    return [tuple(image[20, x, :3].tolist()) for x in (25, 60, 95)]


def test_the_innermost_colour_shows_unless_one_is_given(draw):
    model = three_squares()
    assert colours_of(draw(model, **FLAT, azimuth=0)) == [(255, 0, 0), (0, 0, 255), (37, 150, 173)]
    assert colours_of(draw(model, **FLAT, azimuth=0, color="lime")) == [(0, 255, 0)] * 3


def test_the_parts_shading_tells_parts_and_groups_apart(draw):
    options = FLAT | {"shading": "parts", "azimuth": 0}
    first, same, other = np.array(colours_of(draw(three_squares(), **options)))
    assert abs(first - same).max() <= 1 and abs(first - other).max() > 40
    items = [
        x.replace(group=name) for x, name in zip(three_squares().flat.items, "aba", strict=True)
    ]
    first, other, same = np.array(colours_of(draw(items, **options)))
    assert abs(first - same).max() <= 1 and abs(first - other).max() > 40


@pytest.mark.parametrize(("name", "left"), [("own", [1, 2]), ("pair", [2]), ("plain", [0, 1])])
def test_hiding_makes_no_mesh(painter, tessellator, meshes, name, left):
    model, options = three_squares(), FLAT | {"azimuth": 0, "background": "white", "show": "edges"}
    settings = aimed(model, tessellator=tessellator, **options)
    before, made = paint(painter, model, settings)[1], len(meshes)
    hidden = paint(painter, model, settings.updated(hide=name))[1]
    assert [k for k, colour in enumerate(colours_of(hidden)) if colour != (255,) * 3] == left
    assert (hidden[:, :35] == 255).all() == (0 not in left)
    assert np.array_equal(paint(painter, model, settings)[1], before) and len(meshes) == made
    with pytest.raises(InputError, match="no group 'nothing'"):
        paint(painter, model, settings.updated(hide="nothing"))


@pytest.mark.parametrize(
    ("selected", "lit"), [(frozenset({1}), [2]), ("own", [0]), ("pair", [0, 1])]
)
def test_what_is_selected_is_tinted(painter, selected, lit):
    model = three_squares()
    settings = aimed(model, azimuth=0, **FLAT)
    plain, tinted = (
        np.array(colours_of(paint(painter, model, settings, selected=x)[1]))
        for x in (None, selected)
    )
    before, after = (np.linalg.norm(x - 255 * palette.HIGHLIGHT, axis=1) for x in (plain, tinted))
    assert (
        np.flatnonzero(after < 0.7 * before).tolist()
        == lit
        == np.flatnonzero(after != before).tolist()
    )


def test_a_moved_part_keeps_its_mesh(painter, teapot, meshes):
    model = field(teapot, 2)
    settings = aimed(model)
    before = paint(painter, model, settings)[1]
    moved = model.with_part([0], transform=placement(turn=np.pi))
    assert fraction_that_differs(paint(painter, moved, settings)[1], before) > 0.002
    assert len(meshes) <= 2


def test_the_window_keeps_drawing_while_the_mesher_is_blocked(painter, teapot, monkeypatch):
    far, near = aimed(teapot), aimed(teapot, zoom=12, target=(3.2, 0, 2.4))
    painter.prepare(teapot, far)
    release, real = threading.Event(), MeshTessellation.__init__
    monkeypatch.setattr(MeshTessellation, "__init__", lambda *x: release.wait(60) and real(*x))
    live = {"interactive": True, "wait": False}
    coarse, _ = paint(painter, teapot, far, **live)
    statistics, rough = paint(painter, teapot, near, **live)
    assert not coarse.stale and statistics.stale and painter.is_refining
    assert statistics.triangles == coarse.triangles
    release.set()
    statistics, fine = paint(painter, teapot, near, interactive=True)
    assert not statistics.stale and not painter.is_refining
    assert 0 < fraction_that_differs(rough, fine) < 0.15

    # After zooming out, the close-up mesh covers too little, so the whole mesh is drawn.
    release.clear()
    middle = aimed(teapot, zoom=1.4, background="transparent")
    statistics, rough = paint(painter, teapot, middle, **live)
    release.set()
    fine = paint(painter, teapot, middle, interactive=True)[1]
    assert statistics.stale and (abs(rough - fine)[..., 3] > 200).mean() < 0.002


def test_an_error_on_the_mesher_s_thread_reaches_the_caller(painter, teapot):
    paint(painter, teapot, aimed(teapot), interactive=True)
    with pytest.raises(InputError, match="triangles"):
        while True:
            assert paint(
                painter, teapot, aimed(teapot, level=99_999), interactive=True, wait=False
            )[0].stale


@pytest.mark.parametrize("name", ["teapot", "die"])
def test_the_draft_s_mesh_and_the_full_one_are_both_kept(painter, meshes, name):
    model, counts = renderer.load(name), []
    for azimuth in range(0, 90, 15):
        settings = aimed(model, azimuth=azimuth, pixel_error=3 if azimuth % 2 else 0.2)
        counts.append(paint(painter, model, settings, interactive=True)[0].triangles)
    assert len(meshes) == 2 and counts == counts[:2] * 3 and counts[0] > counts[1]


def test_a_dense_picture_is_supersampled_and_looks_the_same(painter, monkeypatch):
    model = renderer.load([Part("die"), Part("torus", transform=placement((3, 0, 0)))])
    settings = aimed(model, show="edges,caps", clip=(0, 0, 1, 0.1), background="transparent")
    usual = paint(painter, model, settings)[1]
    monkeypatch.setattr(painter.programs, "software", True)
    monkeypatch.setattr(exact, "_DENSE_TRIANGLES", 0)
    monkeypatch.setattr(exact, "_DENSE_PER_PIXEL", 0)
    statistics, dense = paint(painter, model, settings)
    assert statistics.samples == 4 and fraction_that_differs(usual, dense, 0) > 0.01
    assert (
        fraction_that_differs(usual * usual[..., 3:] / 255, dense * dense[..., 3:] / 255, 70)
        < 0.002
    )
    assert dense[..., 3].sum() == pytest.approx(usual[..., 3].sum(), rel=0.005)
