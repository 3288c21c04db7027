"""The widget in JupyterLab, in Chromium, with a real mouse."""

import io
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.extended,
    pytest.mark.skipif(sys.platform != "linux", reason="drives Debian's chromium"),
]

TIMEOUT = 120  # seconds; only a failure waits this long
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
CELLS = [
    "import renderer\n"
    "view = renderer.widget('sphere', size=(400, 300), azimuth=0, elevation=0, shading='normals')\n"
    "view",
    "view.update(shading='none', color='red')\nprint('picked', view.picked.position.round(1) + 0)",
]


def until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


@contextmanager
def jupyterlab(folder):
    """A server on the loopback address, with no display and none of the user's settings."""
    folder_variables = (
        "JUPYTER_RUNTIME_DIR",
        "JUPYTER_CONFIG_DIR",
        "JUPYTER_DATA_DIR",
        "IPYTHONDIR",
    )
    environment = {k: v for k, v in os.environ.items() if "DISPLAY" not in k}
    environment |= {name: str(folder / name) for name in folder_variables}
    flags = [
        *("--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--expose-app-in-browser"),
        *("--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    command = [sys.executable, "-m", "jupyterlab", *flags]
    with subprocess.Popen(command, cwd=folder, env=environment) as server:
        try:
            record = folder / folder_variables[0] / f"jpserver-{server.pid}.json"
            info = json.loads(until(lambda: record.exists() and record.read_text()))
            yield f"{info['url']}lab/tree/a.ipynb?token={info['token']}"
        finally:
            server.terminate()


@pytest.fixture
def page(tmp_path):
    assert CHROMIUM, "install chromium"
    import nbformat
    from playwright.sync_api import sync_playwright

    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    cells = [nbformat.v4.new_code_cell(source) for source in CELLS]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "a.ipynb")
    with jupyterlab(tmp_path) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": 1100, "height": 900})
        page.set_default_timeout(TIMEOUT * 1000)
        page.goto(address)
        yield page
        browser.close()


def command(page, name):
    page.evaluate("name => jupyterapp.commands.execute(name).then(() => null)", name)


def wait_for_kernel(page):
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
    )


def middle(png):
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    return np.array(picture.getpixel((picture.width // 2, picture.height // 2)))


def shows(element, colour):
    return until(lambda: abs(middle(element.screenshot()) - colour).max() < 12)


def test_drag_click_scroll_set_and_reopen(page, tmp_path):
    wait_for_kernel(page)
    command(page, "notebook:run-cell-and-select-next")
    stage, still = page.locator(".bezview-stage"), page.locator("[class^=bezview-still] img")
    shows(stage, (128, 0, 128))  # the normal −y
    assert still.count() == 1 and not still.is_visible()

    box = stage.bounding_box()
    x, y = box["x"] + 200, box["y"] + 150
    page.mouse.move(x - 100, y)
    page.mouse.down()
    page.mouse.move(x + 125, y, steps=9)  # a quarter turn
    page.mouse.up()
    shows(stage, (0, 128, 128))  # −x

    page.mouse.click(x + 20, y)
    page.locator(".bezview-caption", has_text="K = 1").wait_for()
    pin = page.locator(".bezview-pin")
    page.mouse.move(x, y)
    page.mouse.wheel(0, -500)
    until(lambda: pin.bounding_box()["x"] > x + 35)
    page.screenshot(path=tmp_path / "live.png")

    page.locator(".jp-InputArea-editor").nth(1).click()
    command(page, "notebook:run-cell")
    page.locator(".jp-OutputArea-output", has_text="picked [-1.").wait_for()
    shows(stage, (255, 0, 0))

    command(page, "docmanager:save")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    page.reload()
    wait_for_kernel(page)
    shows(still, (255, 0, 0))
    page.screenshot(path=tmp_path / "reopened.png")
    assert not stage.count()
