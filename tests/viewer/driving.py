"""A session with no window, and a mouse to drive it."""

import numpy as np

from renderer.support.settings import Settings
from renderer.viewer import file_actions
from renderer.viewer.document import Document
from renderer.viewer.mouse import LEFT, Mouse
from renderer.viewer.session import Session
from tests import oracle


def opened(source="teapot", sketching=False, **options):
    document = Document(source, may_be_new=sketching)
    session = Session(document, Settings().updated(size=(800, 600), **options), sketching=sketching)
    return session, Mouse(session)


def lens_of(session):
    s = session.settings
    return oracle.Lens(s.eye, np.array(s.target), s.size, s.zoom, s.fov, s.projection, s.up)


def drag(mouse, start, end, button=LEFT, holding=()):
    mouse.move(np.array(start, float))
    mouse.press(button, frozenset(holding), 0)
    for pixel in np.linspace(start, end, 4)[1:]:
        mouse.move(pixel)
    mouse.release(button)


def click(mouse, pixel, times=1, holding=()):
    mouse.move(np.array(pixel, float))
    for k in range(times):
        mouse.press(LEFT, frozenset(holding), click.clock + 0.1 * k)
        mouse.release(LEFT)
    click.clock += 10


click.clock = 10


def open_model(session, source):
    file_actions.open_model(session, source)
    session.finish_jobs(None)


def name_file(session, name, verb="Save"):
    session.question.chooser.type(name)
    session.answer(verb)
