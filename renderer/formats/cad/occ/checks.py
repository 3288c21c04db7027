"""What OpenCascade's readers found wrong with a file's entities."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from OCP.IFSelect import IFSelect_ReturnStatus

DONE = IFSelect_ReturnStatus.IFSelect_RetDone
# The most damaged entities that are reported, since one tends to come with many similar ones.
MAX_DAMAGED = 3
# OpenCascade leaves some of the placeholders in its messages unfilled, as in "parameter %d".
_PLACEHOLDER = re.compile(r"\s*(?:n0\.?\s*)?%[-.\d]*l?[dfgis]\b")
# Where it has no text for a message, it gives the message's key instead.
_MESSAGE_KEY = re.compile(r"\b(?:XSTEP|IGES)_\d+|Unknown message")


class Fault(NamedTuple):
    number: int  # the entity's position in the file, from 1
    kind: str  # its class
    message: str


def clean_message(message: str) -> str:
    """Return one of OpenCascade's messages without its placeholders and internal keys."""
    if _MESSAGE_KEY.search(message):
        return "its data is not valid"
    message = _PLACEHOLDER.sub("", message).strip().removeprefix("Parameter Data :")
    return " ".join(message.split()).replace(" :", ":").removesuffix(".")


def faults(checks: Any) -> Iterator[Fault]:
    """Yield the failures in an Interface_CheckIterator."""
    checks.Start()
    while checks.More():
        check = checks.Value()
        kind = type(check.Entity()).__name__ if check.HasEntity() else ""
        if checks.Number() > 0:  # the check numbered 0 belongs to no entity
            for k in range(check.NbFails()):
                yield Fault(checks.Number(), kind, clean_message(check.CFail(k + 1)))
        checks.Next()
