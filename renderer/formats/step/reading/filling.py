"""Reads the geometry of a drafted tree, and fills its components with the records.

A body with an entity that we cannot read goes to OpenCascade, if that is installed.
"""

from collections import defaultdict
from collections.abc import Sequence
from importlib.util import find_spec

from renderer.formats.cad import process
from renderer.formats.cad.records import (
    CONVERTING,
    FaceRecord,
    Geometry,
    Style,
    approximation_warning,
    describe_failure,
)
from renderer.formats.step.reading.drafts import Draft, Member, Origin
from renderer.formats.step.reading.geometry import GeometryReader, UnsupportedEntity
from renderer.formats.step.reading.meshes import read_mesh, read_polylines
from renderer.formats.step.reading.parser import BAD_ATTRIBUTES
from renderer.support.errors import InputError

# Members per batch: enough to hide numpy's cost per call, and few enough to report progress.
_BATCH = 1000

_Outcome = Sequence[Geometry] | Exception


def fill_drafts(drafts: list[Draft], warnings: list[str]) -> None:
    """Make each draft's items from its members, and warn of those that are left out."""
    by_origin: dict[Origin, dict[int, Member]] = defaultdict(dict)
    for draft in drafts:
        for member in draft.members:
            by_origin[member.origin][member.id] = member
    outcomes: dict[Origin, dict[int, _Outcome]] = {}
    inexact: set[str] = set()
    done, total = 0, sum(map(len, by_origin.values()))
    for origin, by_id in by_origin.items():
        members, reader = list(by_id.values()), GeometryReader(origin.file, *origin.units)
        own = outcomes[origin] = dict[int, _Outcome]()
        for batch in _make_batches(members):
            process.report(CONVERTING, done / total)
            own |= _read_members(reader, batch, inexact)
            done += len(batch)
        _check_for_damage(origin, own)
        _fall_back(origin, members, own, inexact)
        inexact |= reader.inexact
    process.report(CONVERTING, 1.0)
    for draft in drafts:
        _fill_draft(draft, outcomes, warnings)
    warnings += map(approximation_warning, sorted(inexact))


def _make_batches(members: list[Member]) -> list[list[Member]]:
    """Divide members into batches of whole bodies, since a face may split its neighbours' edges."""
    bodies = defaultdict(list)
    for member in members:
        bodies[member.body].append(member)
    batches: list[list[Member]] = [[]]
    for body in bodies.values():
        if len(batches[-1]) >= _BATCH:
            batches.append([])
        batches[-1] += body
    return batches


def _read_members(
    reader: GeometryReader, members: list[Member], inexact: set[str]
) -> dict[int, _Outcome]:
    """Return the records of each member, or the reason why it has none."""
    faces = [member.id for member in members if member.kind == "face"]
    outcomes: dict[int, _Outcome] = {
        id: face if isinstance(face, Exception) else (face,)
        for id, face in zip(faces, reader.read_faces(faces) if faces else (), strict=True)
    }
    for id, kind, _, (file, _, units, _), _, _ in members:
        try:
            if kind == "curve":
                outcomes[id] = reader.read_curves(id)
            elif kind == "polylines":
                outcomes[id] = read_polylines(file, id, units.length)
            elif kind == "point":
                outcomes[id] = [reader.read_points(id)]
            elif kind == "mesh":
                outcomes[id] = [read_mesh(file, id, units.length)]
                inexact.add("stored meshes")
        except BAD_ATTRIBUTES as error:
            outcomes[id] = error
    return outcomes


def _check_for_damage(origin: Origin, outcomes: dict[int, _Outcome]) -> None:
    """Raise an InputError if geometry failed because entities are missing or cannot be parsed."""
    for id, outcome in outcomes.items():
        if isinstance(outcome, InputError):
            error = origin.file.explain(outcome, id)
            raise InputError(f"{origin.file_name}: {error}") if origin.file_name else error


def _fall_back(
    origin: Origin, members: list[Member], outcomes: dict[int, _Outcome], inexact: set[str]
) -> None:
    """Replace the outcomes of each body that has an unsupported entity by OpenCascade's.

    The whole body is replaced, so that its faces still share their edges.
    """
    failed = {x.id: x.body for x in members if isinstance(outcomes[x.id], UnsupportedEntity)}
    if not failed or not find_spec(process.OCC):
        return
    bodies: dict[int, list[int]] = {body: [] for body in failed.values()}
    for member in members:
        if member.body in bodies:
            bodies[member.body].append(member.id)
    data, needed = origin.file.data, set(bodies).union(*bodies.values())
    wanted = [id for id in origin.file.kinds if id in needed]
    try:
        records, kinds = process.call(
            process.OCC, ".occ.step:read", data, bodies, wanted, size=len(data)
        )
    except InputError:
        return  # the warnings about the unsupported entities say what is missing, and why
    for body, ids in bodies.items():
        found = {id: records[id] for id in ids if records.get(id)}
        if any(failed.get(id) == body for id in found):
            outcomes.update(found)
            inexact |= kinds


def _fill_draft(
    draft: Draft, outcomes: dict[Origin, dict[int, _Outcome]], warnings: list[str]
) -> None:
    items: list[tuple[Geometry, Style]] = []
    for id, kind, style, origin, _, flipped in draft.members:
        outcome = outcomes[origin][id]
        if isinstance(outcome, Exception):
            label = f"{'curve' if kind == 'polylines' else kind} #{id}"
            owner = draft.name or origin.file_name
            label += f" of {owner}" if owner else ""
            warnings.append(f"{label} is left out: {_explain_failure(outcome)}")
            continue
        for record in outcome:
            if flipped and isinstance(record, FaceRecord):
                record = record._replace(flipped=not record.flipped)
            items.append((record, style))
    draft.items, draft.members = items, []
    if draft.is_solid:
        draft.mark_solid()


def _explain_failure(error: Exception) -> str:
    if isinstance(error, UnsupportedEntity) and not find_spec(process.OCC):
        return f"{error}; OpenCascade may read it: {process.describe_installation()}"
    return describe_failure(error)
