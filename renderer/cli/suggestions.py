"""Suggests corrections for a mistyped command line."""

import os
import shlex
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from pathlib import Path

# The least similarity, on difflib's scale from 0 to 1, for a suggestion. It allows
# one wrong letter in four.
_MIN_SIMILARITY = 0.74


def is_model(word: str) -> bool:
    from renderer.formats import builtin_names

    return os.path.lexists(word) or word.lower() in builtin_names()


def suggest_command(words: list[str], commands: Collection[str]) -> str:
    """Return advice for a line that lacks a command and seems to need one, or else ""."""
    if words and words[0].isalpha():
        near = get_close_matches(words[0].lower(), commands, 1, _MIN_SIMILARITY)
        if near and not is_model(words[0]):
            suggestion = _format_suggestion(near[0], words[1:])
            return f"there is no command or model {words[0]!r}; {suggestion}"
    for k, word in enumerate(words[1:], 1):
        if word in commands and not words[k - 1].startswith("-") and not is_model(word):
            return (
                f"the command comes first; {_format_suggestion(word, words[:k] + words[k + 1 :])}"
            )
    if (output := _find_output(words)) is not None:
        suggestion = _format_suggestion(_choose_writing_command(output), words)
        return f"the window writes no file; {suggestion}"
    return ""


def suggest_flag(flag: str, command: str, flags: Mapping[str, Collection[str]]) -> str:
    """Return advice for a flag that `command` lacks, given the flags of every command."""
    if owners := [name for name, known in flags.items() if flag in known]:
        return f"; {flag} goes with " + " or ".join(f"`bezview {name}`" for name in owners)
    near = [known for known in flags[command] if len(flag) > 3 and known.startswith(flag)]
    near += get_close_matches(flag.lower(), flags[command], 1, _MIN_SIMILARITY)
    return f"; did you mean {near[0]}?" if near else ""


def _find_output(words: list[str]) -> str | None:
    for word, following in zip(words, [*words[1:], ""], strict=False):
        flag, _, attached = word.partition("=")
        if flag in ("-o", "--output"):
            return attached or following
    return None


def _choose_writing_command(output: str) -> str:
    """Return the command that writes files with this name's extension."""
    from renderer.formats.meshes.writer import MESH_FORMATS
    from renderer.support.images import IMAGE_FORMATS

    suffix = Path(output).suffix.lower()
    if not suffix or suffix in IMAGE_FORMATS:
        return "render"
    # OBJ can hold a mesh or exact geometry. Prefer the exact geometry, which loses nothing.
    return "mesh" if suffix in MESH_FORMATS and suffix != ".obj" else "convert"


def _format_suggestion(command: str, words: list[str]) -> str:
    from subprocess import list2cmdline

    join = list2cmdline if os.name == "nt" else shlex.join
    return f"did you mean `{join(['bezview', command, *words])}`?"
