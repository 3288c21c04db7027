"""Every variant of the shaders, against the reference compiler and against real drivers' faults.

Mesa and glslang both accept more than Apple, Intel, AMD and NVIDIA do. The rules below come from
the lists of workarounds in Dolphin (DriverDetails.h, and its pull requests 2588, 4360 and 6218)
and ANGLE (gl_features.json), and from what GLSL 4.20 added to the 4.10 of macOS.
"""

import re
import shutil
import subprocess
import sys
from functools import cache
from itertools import pairwise

import pytest

from renderer.graphics.detail.tessellations import MeshTessellation, ShaderTessellation
from renderer.graphics.gl.decal import DECAL_PROGRAM
from renderer.graphics.gl.programs import sources
from renderer.graphics.gl.strokes import HAIRLINE_PROGRAM, line_program
from renderer.graphics.gl.target import Sampling
from renderer.graphics.passes.ambient import BLUR_PROGRAM, HORIZONS_PROGRAM, points_program
from renderer.graphics.passes.exact import (
    Contents,
    list_lighting_defines,
    shading_program,
    visibility_program,
)
from renderer.graphics.passes.linework import INK_PROGRAM
from renderer.graphics.passes.plain import plain_program
from renderer.graphics.passes.points import point_program
from renderer.graphics.passes.section import caps_program, crossings_program, outline_program
from renderer.graphics.passes.translucent import (
    LAYERS_PROGRAM,
    deep_blend_program,
    deep_layers_program,
    layer_mask_program,
)
from renderer.support.resources import SHADERS
from renderer.support.settings import SHADINGS, Settings
from renderer.viewer.ui.backend import GUI_PROGRAM

TYPE = r"(?:float|int|bool|[ib]?vec\d|mat\d(?:x\d)?|[A-Z][a-z]+)"
LATER_KEYWORDS = (
    "patch|sample|subroutine|precise|buffer|shared|coherent|volatile|restrict|readonly|writeonly|"
    "resource|common|partition|active|filter|input|output|half|fixed|packed|superp|noise[1-4]"
)
BUILT_INS = "step|length|distance|texture|sign|cross|dot|min|max|mix|mod|round|floor|fract|reflect"
# For each fault, a pattern that finds it and an example of it.
RULES = {
    # Apple wants `centroid out` on a block's members, and Intel refuses that in a geometry shader.
    "an interface block": (r"\b(?:in|out)\s+\w+\s*\{", "out Point { centroid vec2 uv; } point;"),
    "a qualifier apart from in or out": (
        r"\b(?:centroid|sample|patch)\s+(?!in\b|out\b)",
        "centroid flat in vec2 uv;",
    ),
    "qualifiers in 4.20's free order": (
        r"\b(?:in|out|uniform|flat|smooth)\s+(?:layout|flat|smooth|centroid|invariant|const)\b",
        "flat layout(location = 0) out int id;",
    ),
    "a binding": (r"layout\s*\([^)]*binding", "layout(binding = 0) uniform sampler2D t;"),
    "an initialiser in braces": (r"=\s*\{", "float a[2] = {1.0, 2.0};"),
    "a length method": (r"\.length\s*\(", "int n = v.length();"),
    "a continued line": (r"\\\n", "#define A 1 \\\n + 2"),
    "a constant that calls a function": (
        rf"\bconst\s[^;]*=[^;]*\b(?!{TYPE}\()\w+\(",
        "const vec3 KEY = normalize(vec3(1.0));",
    ),
    # 3.30 has no conversion between the two, so without unsigned numbers none can be needed.
    "an unsigned number": (r"\b(?:uint|uvec\d|usampler\w+|\d+[uU])\b", "int a = b & 3u;"),
    "a suffix on a float": (r"\d\.\d*(?:f|F|lf)\b", "float a = 1.0f;"),
    "a later version's keyword as a name": (rf"\b{TYPE}\s+(?:{LATER_KEYWORDS})\b", "int patch;"),
    "a built-in function's name reused": (rf"\b{TYPE}\s+(?:{BUILT_INS})\b", "float step = 1.0;"),
    "invariant, which stages must agree on": (r"\binvariant\b", "invariant gl_Position;"),
    "a built-in declared again": (rf"\b{TYPE}\s+gl_\w+", "out float gl_ClipDistance[1];"),
    "a negated operand of a bitwise operator": (r"(?:<<|>>|[^&]&|[^|]\|)=?\s*\(?-", "a << -b;"),
    "a comparison with true or false": (r"[=!]=\s*(?:true|false)\b", "if (a == false) return;"),
    "a function that some driver gets wrong": (
        r"\b(?:isnan|isinf|atan|texelFetchOffset)\s*\(",
        "bool bad = isnan(x);",
    ),
    "a swizzle indexed by a variable": (r"\.[xyzw]{2,4}\[", "float a = v.zyx[i];"),
    "an output with no location": (r"^out\s.*;(?=[\s\S]*FRAGMENT)", "out vec4 c;\nFRAGMENT"),
}
VARYING = re.compile(r"^((?:\w+ )*)(in|out) (\w+) (\w+)(\[\])?;", re.MULTILINE)


def variants():
    yield from ((DECAL_PROGRAM, {}), (GUI_PROGRAM, {}), HAIRLINE_PROGRAM)
    yield line_program(Sampling(4, supersampled=True), False, "edges")
    yield INK_PROGRAM
    for on in (False, True):
        samples, contents = Sampling(4 if on else 1), Contents(not on, *[on] * 7, field=on)
        yield line_program(samples, on)
        yield point_program(samples, on)
        yield line_program(samples, not on, "edges", masked=on)
        yield line_program(samples, on, "solid", masked=not on)
        yield line_program(samples, on, "contours", masked=True)
        for kind in (MeshTessellation, ShaderTessellation):
            yield visibility_program(kind.stages, on, on)
            yield (
                outline_program(kind.stages, samples, on) if on else crossings_program(kind.stages)
            )
        yield caps_program(samples)
        for shading in SHADINGS:
            more = (
                {"show": "wireframe,isolines,seams", "level": 2, "texture": "a.png"} if on else {}
            )
            settings = Settings().updated(shading=shading, **more)
            yield shading_program(settings, contents, samples)
            yield plain_program(settings, on)
        yield from variants_for_looks(on)


def variants_for_looks(on):
    """Yield the programs for transparency, occlusion, materials and Gouraud shading."""
    samples, contents = (
        Sampling(4, True) if on else Sampling(1),
        Contents(not on, *[on] * 6, materials=on, translucent=True),
    )
    settings = Settings().updated(show="occlusion", light=(10, 20) if on else None)
    yield from (HORIZONS_PROGRAM, BLUR_PROGRAM, LAYERS_PROGRAM, deep_blend_program(samples))
    yield layer_mask_program(samples)
    yield points_program(Sampling(4).defines | contents.defines)
    yield shading_program(settings, contents, samples)
    yield plain_program(settings, on, materials=True)
    peeling = {"SURFACES": 2, "BEHIND_LAYER": 1, "LOG_DEPTH": on} | (
        {"BEFORE_OPAQUE": 1, "LIFTED_EXITS": 1} if on else {}
    )
    stages = (ShaderTessellation if on else MeshTessellation).stages
    yield deep_layers_program(stages, list_lighting_defines(settings, contents, samples) | peeling)
    gouraud = list_lighting_defines(settings.updated(shading="gouraud"), contents, samples)
    yield visibility_program(stages, True, on, gouraud | peeling)


VARIANTS = list(variants())


def find_faults(code):
    return [name for name, (pattern, _) in RULES.items() if re.search(pattern, code, re.MULTILINE)]


@pytest.fixture(scope="module")
def preprocessed(tmp_path_factory):
    """A stage's source as its compiler sees it, after the preprocessor."""
    folder = tmp_path_factory.mktemp("shaders")

    @cache
    def expand(name, text):
        (folder / name).write_text(text, "ascii")
        code = subprocess.check_output(["glslangValidator", "-E", folder / name], text=True)
        return re.sub(r"(?m)^ +| (?=[;\[\]])", "", code)

    return expand


needs_glslang = pytest.mark.skipif(
    sys.platform == "win32" and not shutil.which("glslangValidator"), reason="no glslangValidator"
)


@needs_glslang
@pytest.mark.parametrize(("files", "defines"), VARIANTS)
def test_glslang_compiles_and_links_it(tmp_path, files, defines):
    for name, text in sources(files, defines).items():
        (tmp_path / name).write_text(text, "ascii")
    result = subprocess.run(
        ["glslangValidator", "-l", *files], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize("name", RULES)
def test_each_rule_finds_its_fault(name):
    assert name in find_faults(RULES[name][1])


def test_no_source_has_a_known_fault():
    for files, defines in VARIANTS:
        for name, text in sources(files, defines).items():
            code = re.sub(r"//.*", "", text)
            if name.endswith(".frag"):
                code += "FRAGMENT"  # the marker for rules that apply only to fragment shaders
            assert text.isascii() and not find_faults(code), name
            # Strict preprocessors refuse a name in #if that is not defined.
            conditions = " ".join(re.findall(r"#(?:el)?if (.*)", code))
            used = re.findall(r"[A-Z_]{2,}", re.sub(r"defined\(\w+\)", "", conditions))
            assert set(used) <= set(re.findall(r"#define (\w+)", code)), name
            # Several drivers give the evaluation shader wrong levels, so it gets its own copy.
            assert not (name.endswith(".tese") and "gl_TessLevel" in code)


@needs_glslang
def test_stages_agree_on_what_they_pass(preprocessed):
    """Before GLSL 4.30, qualifiers have to match. A geometry shader's inputs have none."""
    checked = 0
    for files, defines in VARIANTS:
        if files[-1] in ("surface.frag", "plain.frag") and "SHADING_SMOOTH" not in defines:
            continue
        stages = [
            (name, preprocessed(name, text)) for name, text in sources(files, defines).items()
        ]
        for (_, before), (name, after) in pairwise(stages):
            given = {(q, kind, x) for q, way, kind, x, _ in VARYING.findall(before) if way == "out"}
            for qualifiers, way, kind, variable, _ in VARYING.findall(after):
                if way == "in":
                    assert (qualifiers, kind, variable) in given, (name, variable)
                    assert not (qualifiers and name.endswith(".geom")), (name, variable)
                    checked += 1
    assert checked > 50


def test_the_plain_shader_uses_nothing_that_the_others_may_fail_on():
    for files, defines in (plain_program(Settings(), False), HAIRLINE_PROGRAM):
        code = "".join(sources(files, defines).values())
        assert not re.search(r"sampler2DMS|texelFetch|gl_\w+ID|gl_Clip|BitsTo|centroid|while", code)


def test_no_shader_is_left_out():
    assert {name for files, _ in VARIANTS for name in files} == {
        p.name for p in SHADERS.glob("*.*")
    }
