"""SVG: shapes, structure and bad files."""

import gzip
from math import pi

import numpy as np
import pytest

from renderer.formats import load, save
from tests.formats.files import SVG, box, svg


@pytest.mark.parametrize(
    ("body", "expected", "length", "closed"),
    [
        ('<line x1="1" y1="2" x2="4" y2="6"/>', [1, 2, 4, 6], 5, False),
        ('<polyline points="0,0 3,0 3,4"/>', [0, 0, 3, 4], 7, False),
        ('<polygon points="0,0 3,0 3,4"/>', [0, 0, 3, 4], 12, True),
        ('<rect x="1" y="2" width="4" height="3"/>', [1, 2, 5, 5], 14, True),
        ('<rect width="4" height="3" rx="1"/>', [0, 0, 4, 3], 6 + 2 * pi, True),
        ('<rect width="4" height="4" ry="9"/>', [0, 0, 4, 4], 4 * pi, True),
        ('<circle cx="5" r="2"/>', [3, -2, 7, 2], 4 * pi, True),
        ('<ellipse rx="2" ry="1" transform="scale(1 -2)"/>', [-2, -2, 2, 2], 4 * pi, True),
        ('<path d="M0 0A1 1 0 0 1 2 0"/>', [0, -1, 2, 0], pi, False),
        ('<path d="M0 0a-.1 .1 0 00 2 0z"/>', [0, 0, 2, 1], pi + 2, True),
        ('<path d="M1 0A1 1 0 1 0 0 1"/>', [-1, -1, 1, 1], 1.5 * pi, False),
        ('<path d="M0 0A0 1 0 0 1 3 4"/>', [0, 0, 3, 4], 5, False),
        ('<path d="m.1.1h.2v.3h-.2v-.3z"/>', [0.1, 0.1, 0.3, 0.4], 1, True),
        ('<line x2="1in" y2="0mm"/>', [0, 0, 96, 0], 96, False),
    ],
)
def test_shapes(read, body, expected, length, closed):
    model = read(svg(body, 'stroke="red"'))
    (curve,) = model.items
    assert expected == box(model)
    assert (curve.arc_length(), curve.closed) == (pytest.approx(length), closed)
    assert (model.format, model.warnings) == ("svg", ())


def test_quadratics_cubics_and_their_smooth_forms(read):
    path = "M0 0 Q1 2 2 0 T4 0 S5 8 6 0 s2 -8 2 0 T9 0"
    (curve,) = read(svg(f'<path d="{path}"/>')).items
    middles = [(1, -1), (3, 1), (4.625, -3), (7.375, 6), (8.25, 0)]
    np.testing.assert_allclose(curve.evaluate(np.arange(5) + 0.5), middles, atol=1e-12)


@pytest.mark.parametrize(
    "shape", ['<ellipse rx="3" ry="1"/>', '<path d="M0 1A1 3 90 1 1 3 0C3 0 3 0 3 0"/>']
)
def test_arcs_stay_exact_under_a_skew(read, shape):
    (curve,) = read(
        svg(f'<g transform="translate(5,1)"><g transform="skewX(45)">{shape}</g></g>')
    ).items
    x, y = (curve.sample(7) * (1, -1) - (5, 1)).T
    np.testing.assert_allclose(((x - y) / 3) ** 2 + y**2, 1, atol=1e-12)


UNIT = '<rect id="unit" width="1" height="1"/>'


@pytest.mark.parametrize(
    ("body", "attributes", "expected"),
    [
        (f'<g transform="rotate(90 1 1) scale(2,1)">{UNIT}</g>', "", [1, 0, 2, 2]),
        (UNIT, 'viewBox="-1 0 4 2" width="8"', [2, 0, 4, 2]),
        (UNIT, 'viewBox="0 0 2 2" width="8" height="4"', [2, 0, 4, 2]),
        (UNIT, 'viewBox="0 0 2 2" width="8" height="4" preserveAspectRatio="none"', [0, 0, 4, 2]),
        ('<rect width="50%" height="100%"/>', 'viewBox="0 0 8 2"', [0, 0, 4, 2]),
        (f'<svg x="3" width="2" height="2" viewBox="0 0 1 1">{UNIT}</svg>', "", [3, 0, 5, 2]),
        (
            f'<defs>{UNIT}</defs><use xlink:href="#unit" x="2" transform="scale(2)"/>',
            "",
            [4, 0, 6, 2],
        ),
        (
            f'<symbol id="s" viewBox="0 0 1 1">{UNIT}</symbol>'
            '<use href="#s" y="7" width="3" height="3"/>',
            "",
            [0, 7, 3, 10],
        ),
        (f'{UNIT}<style>.a,.b{{display:none}}</style><circle class="b" r="9"/>', "", [0, 0, 1, 1]),
        (f'{UNIT}<circle r="9" style="opacity: 0"/>', "", [0, 0, 1, 1]),
        (f'{UNIT}<g style="visibility: hidden"><circle r="9"/></g>', "", [0, 0, 1, 1]),
        (
            f'{UNIT}<clipPath><circle r="9"/></clipPath><mask><circle r="9"/></mask>',
            "",
            [0, 0, 1, 1],
        ),
    ],
)
def test_structure(read, body, attributes, expected):
    assert expected == box(read(svg(body, attributes)))


def test_subpaths_names_and_a_round_trip(read, tmp_path):
    model = read(svg('<g id="g"><path id="p" d="M0 0h1v1z v5 M7 7h1"/></g>'))
    assert [(c.name, c.group, c.closed) for c in model.items] == [
        ("p", "g", True),
        ("p", "g", False),
        ("p", "g", False),
    ]
    save(model := read(SVG.encode("utf-16")), tmp_path / "a.obj")
    np.testing.assert_array_equal(load(tmp_path / "a.obj").bounds, model.bounds)


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ("<text>a</text>", "text"),
        ('<image href="{other}"/>', "images"),
        ('<use href="{other}#big"/>', "other files"),
        ("&other;", "other files"),
        ('<circle cx=".5" cy=".5" r=".5" mask="url(#c)"/>', "clipping"),
        ('<style>@import "{other}";</style>', "other files"),
        ('<path d="M0 0 1 1" marker-end="url(#m)"/>', "markers"),
        ('<g id="a"><use href="#a"/></g>', "holds itself"),
    ],
)
def test_what_is_not_drawn_is_named_and_no_other_file_is_read(read, file, body, named):
    other = file(svg('<circle id="big" r="99"/>'), "other.svg")
    doctype = f'<!DOCTYPE svg [<!ENTITY other SYSTEM "{other}">]>'
    model = read(doctype + svg(UNIT + body.format(other=other)))
    assert box(model) == [0, 0, 1, 1]
    (warning,) = model.warnings
    assert named in warning


DOUBLING = "".join(
    f'<g id="g{k + 1}"><use href="#g{k}"/><use href="#g{k}"/></g>' for k in range(40)
)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<g>", "line 3: expected well-formed XML"),
        (f'<path id="p" d="{"M0 0h1" * 1000}"/>' + '<use href="#p"/>' * 1000, "the limits"),
        (f'<circle r="calc{"(" * 5000}"/>', "nested too deeply"),
        (f'<symbol id="home">{UNIT}</symbol>', "a sheet of symbols (1)"),
        (f"<defs>{UNIT}</defs>", "add <use href='#unit'/>"),
        (f'<circle id="g0" r="1"/>{DOUBLING}', "the limit"),
        ("<g>" * 5000 + "</g>" * 5000, "200 levels"),
        ("<text>a</text>", "found none; text elements"),
    ],
    ids=lambda value: value[:24],
)
def test_bad_svg(refusal, body, message):
    assert message in refusal(svg(body))


@pytest.mark.parametrize(
    ("body", "expected", "warning"),
    [
        ('<path d="M1 1L9 1L9 9L NaN NaN"/>', [0, 0, 9, 9], "line 2: a <path> is shown up to its"),
        ('<path d="M0 0 L3 3 X 2 9"/>', [0, 0, 3, 3], "at 'X 2 9'"),
        ('<path d="M0 0 3 3 C9 9 2"/>', [0, 0, 3, 3], "at 'C9 9 2'"),
        ('<path d="M0 0 3 3z 9 9"/>', [0, 0, 3, 3], "at '9 9'"),
        ('<path d="L9 9"/>', [0, 0, 1, 1], "at 'L9 9'"),
        ('<path d="M0 0 L1e99 1"/>', [0, 0, 1, 1], "an outline is left out"),
        ('<polygon points="0,0 3,0 3,3 9"/>', [0, 0, 3, 3], "<polygon>"),
        ('<circle r="big"/>', [0, 0, 1, 1], "r 'big' is not understood"),
        ('<rect x="left" width="3" height="3"/>', [0, 0, 3, 3], "x 'left'"),
        ('<rect width="3" height="3" fill="nothing"/>', [0, 0, 3, 3], "fill 'nothing'"),
        ('<rect width="3" height="3" transform="scale(2) spin(3)"/>', [0, 0, 3, 3], "transform"),
    ],
)
def test_one_bad_value_drops_only_that_value(read, body, expected, warning):
    model = read(svg(UNIT + body))
    assert expected == box(model)
    (found,) = model.warnings
    assert warning in found


def test_many_bad_values_give_few_warnings(read):
    assert len(read(svg(UNIT + '<circle r="big"/>\n' * 50)).warnings) == 6


def test_a_variable_that_refers_to_itself_is_unset(read):
    style = "--a: var(--a) var(--a); transform: var(--a)"
    assert box(read(svg(f'<rect width="1" height="1" style="{style}"/>'))) == [0, 0, 1, 1]


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(svg(UNIT).encode(), mtime=0),
        f"<svg>{UNIT}</svg>",
        f'<svg inkscape:version="1"><defs>{UNIT}</defs><use xlink:href="#unit"/></svg>',
        '<s:svg xmlns:s="http://www.w3.org/2000/svg"><s:rect width="1" height="1"/></s:svg>',
        svg(UNIT + '<circle xmlns="urn:other" r="9"/>'),
    ],
    ids=["svgz", "no namespace", "undeclared prefixes", "prefixed", "foreign element"],
)
def test_wrappings(read, content):
    assert box(read(content)) == [0, 0, 1, 1]


def test_a_fill_closes_its_outline_unless_the_path_is_stroked_or_has_no_paint(read):
    paints = ['fill="red"', 'fill="red" stroke="red"', ""]
    model = read(svg("".join(f'<path d="M0 0h3v4" {paint}/>' for paint in paints)))
    assert [curve.arc_length() for curve in model.items] == pytest.approx([12, 7, 7])


def test_a_file_with_no_paint_at_all_shows_its_outlines(read):
    model = read(svg(UNIT, 'fill="none"'))
    assert box(model) == [0, 0, 1, 1]
    assert "no shape has a fill or a stroke" in model.warnings[0]


@pytest.mark.parametrize(
    ("attributes", "size"),
    [
        ('viewBox="-5 -5 40 20"', (40, 20)),
        ('viewBox="0 0 40 20" width="2rem"', (32, 16)),
        ('viewBox="0 0 40 20" width="100%" height="100%"', (40, 20)),
        ('width="1in" style="height: 3pc"', (96, 48)),
        ('width="100%" height="100%"', None),
        ('viewBox="50 50 40 20"', None),
        ("", None),
    ],
)
def test_the_page_is_known_if_it_has_a_size_and_something_on_it(read, attributes, size):
    page = read(svg(UNIT, attributes)).page
    assert size == (page if page is None else (page[1, 0], -page[0, 1]))


def test_the_view_fits_the_page_when_a_clipped_bar_runs_far_past_it(read, draw):
    clip = '<clipPath id="c"><rect width="40" height="40"/></clipPath>'
    bar = '<path clip-path="url(#c)" d="M2 10H10V20000H2Z"/><circle cx="20" cy="20" r="5"/>'
    model = read(svg(clip + bar, 'viewBox="0 0 40 40"'))
    assert (len(model.items), len(model.warnings)) == (2, 1)
    picture = np.asarray(draw(model, background="black"))[..., :3]
    # From the bar's left to the circle's right is 23 of the page's 40, in 240 pixels.
    assert 100 < np.ptp(np.flatnonzero(picture.any(axis=(0, 2)))) < 140
