"""Every example runs as a user would run it, and writes what it says."""

import base64
import io
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

ROOT = Path(__file__).parents[1]
EXAMPLES = [
    pytest.param(
        path, marks=[pytest.mark.extended] if b"import cadquery" in path.read_bytes() else []
    )
    for path in sorted((ROOT / "examples").glob("*.py"))
]


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda path: path.name)
def test_example_draws_something(script, tmp_path):
    command = [sys.executable, "-W", "error::RuntimeWarning", script]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr
    pictures = list(tmp_path.glob("*.png"))
    assert pictures
    for path in pictures:
        with Image.open(path) as picture:
            assert np.ptp(np.asarray(picture.convert("L"))) > 50, f"{path.name} is blank"


def test_the_geometry_page_prints_what_it_says(capsys):
    page = (ROOT / "docs/geometry.md").read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    exec(code, {})
    promised = re.findall(r"^print\(.*\)  # (.*)$", code, re.MULTILINE)
    assert promised and capsys.readouterr().out.splitlines() == promised


def test_the_evaluators_that_the_benchmark_compares_still_run(rng):
    """They include private functions, which may be renamed without a thought for the benchmark."""
    from benchmarks.evaluators import variants

    results = {name: (special(), general()) for name, special, general in variants(rng)}
    on_grid, scattered = results["The grid evaluator, not the scattered one"]
    np.testing.assert_allclose(np.sort(on_grid, None), np.sort(scattered, None), atol=1e-12)


@pytest.mark.extended
def test_the_notebook_runs_and_keeps_its_pictures(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "examples/teapot.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    pictures = [
        np.asarray(Image.open(io.BytesIO(base64.b64decode(output.data["image/png"]))), int)
        for output in outputs
        if "image/png" in output.get("data", ())
    ]
    assert len(pictures) == 5 and all(np.ptp(picture[..., :3]) > 50 for picture in pictures)
    red, _, blue, _ = pictures[-1][225, 360]
    assert red > 2 * blue, "the last cell's colour should reach the picture that is saved"
