"""The widget in JupyterLab, in Chromium, with a real mouse."""

import base64
import io
import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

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
MANUAL = (Path(__file__).parents[3] / "docs/notebook.md").read_text("utf-8")
CELLS = [
    "import renderer\n"
    "view = renderer.widget('sphere', size=(400, 300), azimuth=0, elevation=0, shading='normals')\n"
    "view",
    "view.update(shading='none', color='red')\nprint('picked', view.picked.position.round(1) + 0)",
    re.findall(r"```python\n(import ipywidgets.*?)```", MANUAL, re.DOTALL)[0],
    "ipywidgets.HBox([renderer.widget('cone'), renderer.widget('torus')])",
]
# While `window.isCut` is set, the page's sockets lose whatever they send or receive.
CUTTABLE_SOCKETS = """
window.sockets = [];
window.WebSocket = class extends WebSocket {
  constructor(...given) {
    super(...given);
    sockets.push(this);
    this.addEventListener("message", (event) => window.isCut && event.stopImmediatePropagation());
  }
  send(data) { if (window.isCut !== "both ways") super.send(data); }
};
"""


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
        page.add_init_script(CUTTABLE_SOCKETS)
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
    page.locator(".bezview-caption", has_text="The kernel has gone").wait_for()
    page.reload()
    wait_for_kernel(page)
    shows(still, (255, 0, 0))
    page.screenshot(path=tmp_path / "reopened.png")
    assert not stage.count()
    message = page.get_by_text("model not found")
    message.wait_for(state="attached")
    assert not message.is_visible()


def start_view(page):
    """Run the first cell, and return the view and its centre."""
    wait_for_kernel(page)
    command(page, "notebook:run-cell-and-select-next")
    stage = page.locator(".bezview-stage").first
    shows(stage, (128, 0, 128))
    box = stage.bounding_box()
    return stage, box["x"] + 200, box["y"] + 150


def test_saving_after_a_reload_keeps_the_latest_picture(page, tmp_path):
    stage, x, y = start_view(page)
    command(page, "docmanager:save")
    page.reload()
    shows(stage, (128, 0, 128))
    page.mouse.move(x - 100, y)
    page.mouse.down()
    page.mouse.move(x + 125, y, steps=3)
    page.mouse.up()

    def is_saved():
        command(page, "docmanager:save")
        data = json.loads((tmp_path / "a.ipynb").read_text())["cells"][0]["outputs"][1]["data"]
        assert data["image/png"].strip() in "".join(data["text/html"])
        return abs(middle(base64.b64decode(data["image/png"])) - (0, 128, 128)).max() < 12

    until(is_saved)
    shows(stage, (0, 128, 128))


def test_a_drag_goes_on_after_the_connection_has_dropped(page):
    stage, x, y = start_view(page)
    # First a gesture is lost, and then its answer. Each drag is a quarter turn all the same.
    for loss, colour in (("both ways", (0, 128, 128)), ("answers", (128, 255, 128))):
        page.mouse.move(x - 100, y)
        page.mouse.down()
        page.evaluate("loss => { window.isCut = loss }", loss)
        page.mouse.move(x, y)
        page.locator(".bezview-caption", has_text="Waiting for the kernel").wait_for()
        page.evaluate("sockets.forEach((socket) => socket.close()); window.isCut = false")
        page.mouse.move(x + 125, y, steps=3)
        page.mouse.up()
        shows(stage, colour)
        page.locator(".bezview-caption", has_text="Drag to orbit").wait_for()


def test_the_wheel_the_manual_s_callback_and_two_views_in_a_row(page, tmp_path):
    stage, x, y = start_view(page)
    scroll = """(stage, ctrlKey) => stage.dispatchEvent(
        new WheelEvent("wheel", {ctrlKey, cancelable: true, bubbles: true}))"""
    assert stage.evaluate(scroll, False) and not stage.evaluate(scroll, True)
    page.mouse.click(x, y)
    assert not stage.evaluate(scroll, False)
    page.locator(".jp-InputArea-editor").nth(2).click()
    assert stage.evaluate(scroll, False)

    command(page, "notebook:run-cell-and-select-next")
    command(page, "notebook:run-cell")
    row = page.locator(".widget-hbox")
    until(lambda: row.locator(".bezview-stage").count() == 2)
    page.screenshot(path=tmp_path / "row.png")
    assert row.evaluate("row => row.scrollWidth <= row.clientWidth")
    assert row.locator(".bezview-stage").last.bounding_box()["width"] > 250
    stage.click(position={"x": 2, "y": 2})
    page.locator(".jp-OutputArea-output pre", has_text="nothing").wait_for()
