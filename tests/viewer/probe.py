"""Runs the real command, and after each frame writes down what it shows and where its controls are.

Usage: probe.py STATE.json ARGUMENT...   or   probe.py STATE.json SCRIPT.py
Each line of standard input is an order, in JSON: see `run_order`.
"""

import json
import os
import runpy
import sys
import threading
from collections import deque
from pathlib import Path

from slimgui import imgui

from renderer.cli import main
from renderer.viewer import loop
from renderer.viewer.loop import App
from renderer.viewer.session import Notice
from renderer.viewer.window import Event, Window, glfw  # as the window has chosen it

CONTROLS = (
    *("button", "invisible_button", "checkbox", "selectable", "menu_item", "collapsing_header"),
    *("slider_float", "slider_int", "input_text", "input_text_with_hint"),
)
controls, texts, boxes, unexplained = {}, [], {}, []
state = {"frames": 0, "ticket": 0}
orders, apps, tickets = deque(), [], []


def name_of(label):
    return label.removeprefix("##").split("##")[0].strip()


def record_position(widget):
    def draw(label, *arguments, **keywords):
        result = widget(label, *arguments, **keywords)
        (left, top), (right, bottom) = imgui.get_item_rect_min(), imgui.get_item_rect_max()
        if imgui.is_item_visible():
            controls.setdefault(name_of(label), ((left + right) / 2, (top + bottom) / 2))
        unexplained.append(name_of(label))
        return result

    return draw


def begin_combo(label, *arguments, real=imgui.begin_combo):
    x, y = imgui.get_cursor_screen_pos()
    controls[name_of(label)] = x + 30, y + 10
    unexplained.append(name_of(label))
    return real(label, *arguments)


def is_item_hovered(flags=imgui.HoveredFlags.NONE, real=imgui.is_item_hovered):
    """Note that the last control has a tooltip, since only tooltips ask with a delay."""
    if flags & imgui.HoveredFlags.DELAY_NORMAL and unexplained:
        unexplained.pop()
    return real(flags)


def text_colored(colour, text, real=imgui.text_colored):
    texts.append(text)
    real(colour, text)


def record_box(begin):
    def draw(name, *arguments, **keywords):
        result = begin(name, *arguments, **keywords)
        (x, y), (width, height) = imgui.get_window_pos(), imgui.get_window_size()
        overflow = imgui.get_scroll_max_x(), imgui.get_scroll_max_y()
        boxes[name] = {"corners": (x, y, x + width, y + height), "overflow": overflow}
        return result

    return draw


def frame(app, real=App.frame):
    for collected in (controls, texts, boxes, unexplained):
        collected.clear()
    real(app)
    apps[:] = [app]
    session, statistics = app.session, app.picture.statistics
    is_x11 = glfw.get_platform() == glfw.PLATFORM_X11
    write(
        frames=state["frames"] + 1,
        window=str(glfw.get_x11_window(app.window._handle)) if is_x11 else None,
        controls=controls,
        unexplained=unexplained,
        texts=texts,
        boxes=boxes,
        settings=vars(session.settings),
        shown=vars(session.shown),
        playing=session.editor.figure.is_playing,
        left=app.interface.left,
        scale=app.window.scale,
        title=session.title,
        jobs=len(session.jobs),
        mode=session.mode,
        patches=session.model.patch_count,
        items=len(session.model.items),
        tessellator=statistics and statistics.tessellator,
        selected=session.outliner.selected and session.outliner.selected.name,
        measured=session.ruler and [each.position.tolist() for each in session.ruler.picked],
        pinned=session.pinned and session.pinned.position.tolist(),
    )


def wait(window, seconds, real=Window.wait):
    while orders:
        run_order(window, *orders.popleft())
    if not tickets:
        real(window, seconds)
        return
    # A round trip to the X server, after which all that it had for us is in the queue.
    glfw.get_cursor_pos(window._handle)
    real(window, 0)
    app = apps[0] if apps else None
    # While the construction plays, a frame is always due.
    is_playing = app and app.session.editor.figure.is_playing and not app._awaits_interface
    if app and (app.is_resting or (is_playing and state["playing"] and not window.events)):
        window._uncounted_seconds -= 1  # so that the next click is not a double click
        write(ticket=tickets.pop())
    elif not window.events:
        real(window, min(seconds, 0.02))


def run_order(window, order, *arguments):
    if order == "settle":
        tickets[:] = arguments
    elif order == "say":
        apps[0].session.notice = Notice(*arguments) if arguments else None
        window.events.append(Event("refresh"))
    elif order == "minimise":
        glfw.iconify_window(window._handle)
    else:
        window.events.append(Event(order, *arguments))


def listen():
    # Unbuffered, as Python cannot exit while a thread holds the lock of sys.stdin.
    for line in os.fdopen(0, "rb", buffering=0, closefd=False):
        orders.append(json.loads(line))
        if apps:
            glfw.post_empty_event()


def write(**facts):
    state.update(facts)
    draft = report.with_suffix(".draft")
    draft.write_text(json.dumps(state, default=repr))
    draft.replace(report)


if __name__ == "__main__":
    report = Path(sys.argv[1])
    for name in CONTROLS:
        setattr(imgui, name, record_position(getattr(imgui, name)))
    imgui.begin, imgui.begin_child = record_box(imgui.begin), record_box(imgui.begin_child)
    imgui.begin_combo, imgui.text_colored = begin_combo, text_colored
    imgui.is_item_hovered = is_item_hovered
    loop._NOTICE_SECONDS = 3600  # until an order takes it away
    App.frame, Window.wait = frame, wait
    threading.Thread(target=listen, daemon=True).start()
    if "".join(sys.argv[2:3]).endswith(".py"):
        runpy.run_path(sys.argv[2])
    else:
        sys.exit(main(sys.argv[2:]))
