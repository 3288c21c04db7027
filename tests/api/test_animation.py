import numpy as np
import pytest
from PIL import Image, ImageSequence

import renderer
from renderer.api.animation import sample_by_arc_length
from renderer.cli import main


@pytest.mark.parametrize("background", ["white", "transparent"])
@pytest.mark.parametrize("suffix", [".gif", ".webp"])
def test_a_turntable_loops_through_equal_turns(draw, tmp_path, suffix, background):
    path, look = tmp_path / f"turn{suffix}", ["--size", "120x90", "--background", background]
    assert main(["render", "--turntable", "4", "--azimuth", "-10", "-o", str(path), *look]) == 0
    with Image.open(path) as loop:
        assert loop.info["loop"] == 0
        frames = [
            np.asarray(frame.convert("RGBA"), float) for frame in ImageSequence.Iterator(loop)
        ]
    stills = [
        draw("teapot", size=(120, 90), background=background, azimuth=90 * k - 10) for k in range(4)
    ]
    for frame, still in zip(frames, stills, strict=True):
        assert abs(frame * frame[..., 3:] / 255 - still * (still[..., 3:] / 255)).mean() < 2.5


def test_a_camera_path_gives_numbered_pictures(draw, tmp_path):
    renderer.save(
        renderer.Curve.bezier([[-9, -9, 4], [-8, -9, 4], [9, -9, 4]]), tmp_path / "path.obj"
    )
    flags = ["--camera-path", str(tmp_path / "path.obj"), "--frames", "3", "--size", "80x60"]
    assert main(["render", *flags, "-o", str(tmp_path / "fly.png")]) == 0
    assert sorted(p.name for p in tmp_path.glob("fly*")) == [
        "fly-000.png",
        "fly-001.png",
        "fly-002.png",
    ]
    renderer.testing.assert_snapshot(
        draw("teapot", size=(80, 60), eye=(0, -9, 4)), tmp_path / "fly-001.png", update=False
    )


def test_the_eye_goes_round_a_loop_at_constant_speed():
    points = sample_by_arc_length(renderer.load(renderer.shapes.circle()), 7)
    assert np.allclose(
        np.unwrap(np.arctan2(points[:, 1], points[:, 0])), 2 * np.pi * np.arange(7) / 7, atol=1e-5
    )


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({}, "either turntable or camera_path"),
        ({"camera_path": "sphere"}, "sphere: expected a curve"),
        ({"turntable": 0}, "turntable: expected a whole number"),
        ({"turntable": 5000}, "numbered .png"),
    ],
)
def test_bad_animations_are_refused(tmp_path, keywords, words):
    with pytest.raises(ValueError, match=words):
        renderer.animate("teapot", tmp_path / "a.gif", **keywords)
    assert not any(tmp_path.iterdir())
