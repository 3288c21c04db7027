"""A scalar field in a real window."""


def test_a_field_is_chosen_in_the_panel_and_read_under_the_cursor(start):
    viewer = start("sphere", "--size", "900x1000", "--samples", "1", "--azimuth", "0")
    viewer.press("Look", "Material and light", "Field", "y", "Colours", "plasma")
    assert [viewer.settings[name] for name in ("field", "colormap")] == ["y", "plasma"]
    viewer.point_at(viewer.pixel_of((0, -0.8, 0.6)))
    assert abs(float(viewer.text.rpartition("\ny\n")[2].split()[0]) + 0.8) < 0.01
