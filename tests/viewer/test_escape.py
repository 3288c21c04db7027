"""When Esc quits the window."""

import renderer
from renderer.viewer import file_actions, keys
from tests.viewer.driving import opened


def test_escape_quits_only_an_untouched_window(tmp_path):
    renderer.save("cone", tmp_path / "a.obj")
    for source, key, quits in (
        ("cone", "left", True),
        ("cone", "w", False),
        (tmp_path / "a.obj", "left", False),
    ):
        session, _ = opened(source)
        keys.press(session, key)
        keys.press(session, "escape")
        assert session.is_over == quits
    session, _ = opened("cone")
    file_actions.open_model(session, "torus")
    session.finish_jobs(None)
    keys.press(session, "escape")
    assert not session.is_over
