"""Encodes and decodes the names in OBJ's `g` statements, where each word is a separate group."""

import re

from renderer.formats.writing import sanitize_name
from renderer.model.instances import GroupList, groups_in

# In a file with this header, a space in a group's name is written as %20. In a file with bezview's
# unversioned header, it is written as a space.
HEADER = b"# Written by bezview, version 2"


def read_group(words: str, header: bytes | None) -> str:
    """Parse the text of a g statement. `header` is bezview's header, if the file has one."""
    if header == HEADER:
        names = [re.sub("%2[05]", lambda m: chr(int(m[0][1:], 16)), w) for w in words.split()]
        return GroupList(words) if len(names) > 1 else "".join(names)
    return words if header or " " not in words else GroupList(" ".join(words.split()))


def write_group(label: str) -> str:
    if isinstance(label, GroupList):
        return " ".join(map(sanitize_name, groups_in(label)))
    return re.sub(" |%(?=2[05])", lambda m: f"%{ord(m[0]):X}", sanitize_name(label))
