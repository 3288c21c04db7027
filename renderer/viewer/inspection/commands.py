"""The commands that the keys and the panel apply to the parts, the section and the ruler."""

from collections.abc import Iterable

import numpy as np

from renderer.graphics.framing import Framing
from renderer.model.explosion import explode_model
from renderer.model.features import Reading
from renderer.support.errors import InputError
from renderer.viewer import navigation
from renderer.viewer.inspection import parts
from renderer.viewer.inspection.parts import Node
from renderer.viewer.inspection.ruler import Ruler, Totals
from renderer.viewer.inspection.section import Section
from renderer.viewer.job import Job
from renderer.viewer.session import VIEWING, Session


def selected_node(session: Session) -> Node:
    """Return the selected node, or raise an InputError that asks the user to select one."""
    if session.outliner.selected is None:
        raise InputError("Click a part first, in the picture or in the tree.")
    return session.outliner.selected


def set_shown(session: Session, node: Node, is_shown: bool) -> None:
    if not is_shown:
        _set_hidden_labels(session, {*session.settings.hide, node.label or ""})
        return
    for above in node.lineage():
        if above.part and above.part.hidden:
            session.document.reveal(above.path)
    _set_hidden_labels(session, parts.labels_after_showing(node, session.settings.hide))


def toggle_shown(session: Session) -> None:
    node = selected_node(session)
    set_shown(session, node, node.is_hidden(session.settings.hide))


def isolate(session: Session) -> None:
    """Show the selected part alone; if it is alone already, show everything."""
    node = selected_node(session)
    others, before = parts.labels_to_isolate(node), set(session.settings.hide)
    set_shown(session, node, True)
    _set_hidden_labels(session, () if others == before else others)


def toggle_x_ray(session: Session) -> None:
    """Make everything but the selection translucent, or make it opaque again."""
    session.x_ray = not session.x_ray


def explode(session: Session, amount: float) -> None:
    """Move the parts apart. The camera follows, unless the user has panned or zoomed."""
    session.change(explode=amount)
    if session.is_fitted:
        session.fit()


def show_all(session: Session) -> None:
    _set_hidden_labels(session, ())


def _set_hidden_labels(session: Session, labels: Iterable[str]) -> None:
    session.change(hide=sorted(labels))
    session.pinned = None


def fit_part(session: Session) -> None:
    """Move the camera to frame the selected part, keeping the direction of view."""
    part = session.tree.extract(selected_node(session))
    if part.items:
        azimuth, elevation = navigation.angles(session.settings)
        free = session.settings.updated(target=None, azimuth=azimuth, elevation=elevation, zoom=1)
        if free.explode and (shown := session.outliner.measure_bounds(free.explode)) is not None:
            # Exploded by itself the part has the right shape, but is not yet in the right place.
            placement = np.eye(4)
            placement[:3, 3] = (shown - explode_model(part, free.explode).bounds).mean(axis=0)
            part = part.transformed(placement)
        aimed = Framing(part).aimed(free.updated(hide=None))
        session.move_camera(session.settings.updated(eye=aimed.eye, target=aimed.target, zoom=1))


def cut(session: Session, axis: int | None) -> None:
    """Cut the model across an axis, with caps. If `axis` is None, remove the section."""
    show = set(session.settings.show)
    if axis is None:
        session.change(clip=None, show=show - {"caps"})
    else:
        section = Section.across(axis, session.settings, session.shown_bounds)
        session.change(clip=section.clip, show=show if session.section else show | {"caps"})
    session.pinned = None


def toggle_cut(session: Session, axis: int) -> None:
    cut(session, None if session.section and session.section.axis == axis else axis)


def toggle_ruler(session: Session) -> None:
    ruler = None if session.ruler else Ruler(session.model)
    session.set_mode(VIEWING)
    session.ruler = ruler


def keep_dimension(session: Session, reading: Reading | None = None) -> None:
    """Keep a distance on the screen as a dimension. The default is the main one."""
    if session.ruler and (reading := reading or session.ruler.dimension):
        session.settings = session.add_dimension(session.settings, reading)
        session.ruler.picked = []


def clear_dimensions(session: Session) -> None:
    session.change(dimension=None)


def update_ruler(session: Session) -> None:
    """Start the jobs that the ruler's present state needs."""
    if session.ruler and session.ruler.model is not session.model:
        session.ruler = Ruler(session.model)
    _measure_picked(session)
    _measure_totals(session)


def _measure_picked(session: Session) -> None:
    """Start a job that measures the features that were clicked, if they changed."""
    ruler = session.ruler
    if ruler and ruler.requested != (picked := tuple(ruler.picked)):
        ruler.requested = picked
        if picked:
            session.jobs.append(Job("", lambda _: ruler.measure(picked), lambda _: None))


def _measure_totals(session: Session) -> None:
    """Start a job that measures the selected part, or else all that is shown, if that changed."""
    ruler, tree, hide = session.ruler, session.tree, session.shown.hide
    node = session.outliner.selected
    # Only one such job runs at a time, since a thread cannot be stopped during an integration.
    # The ruler's jobs are the ones that have no title.
    if not ruler or ruler.totals_key == (node or hide) or any(not j.title for j in session.jobs):
        return
    ruler.totals, ruler.totals_key = None, node or hide

    def work(_: Job) -> Totals:
        ruler.prepare()
        return Totals.of(tree.extract(node) if node else parts.remove_hidden(ruler.model, hide))

    session.jobs.append(Job("", work, lambda totals: setattr(ruler, "totals", totals)))
