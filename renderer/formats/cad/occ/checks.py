"""What OpenCascade's readers found wrong with a file's entities."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from OCP.IFSelect import IFSelect_ReturnStatus

DONE = IFSelect_ReturnStatus.IFSelect_RetDone
# The most damaged entities that are reported, since one tends to come with many similar ones.
MAX_DAMAGED = 3


class Fault(NamedTuple):
    number: int  # the entity's position in the file, from 1
    kind: str  # its class
    message: str


def faults(checks: Any, warnings: bool = False) -> Iterator[Fault]:
    """Yield the failures in an Interface_CheckIterator, or its warnings if `warnings` is set."""
    checks.Start()
    while checks.More():
        check = checks.Value()
        count, text = (
            (check.NbWarnings, check.CWarning) if warnings else (check.NbFails, check.CFail)
        )
        kind = type(check.Entity()).__name__ if check.HasEntity() else ""
        if checks.Number() > 0:  # the check numbered 0 belongs to no entity
            for k in range(count()):
                yield Fault(checks.Number(), kind, text(k + 1).strip())
        checks.Next()
