"""From a mistyped command line to the one that was meant."""

import os
import shlex
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from pathlib import Path

# difflib's similarity, from 0 to 1. This allows one wrong letter in four.
_NEAR = 0.74


def is_model(word: str) -> bool:
    from renderer.formats import builtin_names

    return os.path.lexists(word) or word.lower() in builtin_names()


def missing_command(words: list[str], commands: Collection[str]) -> str:
    """Advice for a line that starts with no command, if it seems to need one; else nothing."""
    if words and words[0].isalpha():
        near = get_close_matches(words[0].lower(), commands, 1, _NEAR)
        if near and not is_model(words[0]):
            return f"there is no command or model {words[0]!r}; {_suggest(near[0], words[1:])}"
    for k, word in enumerate(words[1:], 1):
        if word in commands and not words[k - 1].startswith("-") and not is_model(word):
            return f"the command comes first; {_suggest(word, words[:k] + words[k + 1 :])}"
    if (output := _output(words)) is not None:
        return f"the window writes no file; {_suggest(_command_to_write(output), words)}"
    return ""


def unknown_flag(flag: str, command: str, flags: Mapping[str, Collection[str]]) -> str:
    """Advice for a flag that a command lacks, given the flags of every command."""
    if owners := [name for name, known in flags.items() if flag in known]:
        return f"; {flag} goes with " + " or ".join(f"`bezview {name}`" for name in owners)
    near = [known for known in flags[command] if len(flag) > 3 and known.startswith(flag)]
    near += get_close_matches(flag.lower(), flags[command], 1, _NEAR)
    return f"; did you mean {near[0]}?" if near else ""


def _output(words: list[str]) -> str | None:
    for word, following in zip(words, [*words[1:], ""], strict=False):
        flag, _, attached = word.partition("=")
        if flag in ("-o", "--output"):
            return attached or following
    return None


def _command_to_write(output: str) -> str:
    from renderer.formats.meshes.writer import MESH_FORMATS
    from renderer.support.images import IMAGE_FORMATS

    suffix = Path(output).suffix.lower()
    if not suffix or suffix in IMAGE_FORMATS:
        return "render"
    # OBJ holds either; the exact geometry loses nothing.
    return "mesh" if suffix in MESH_FORMATS and suffix != ".obj" else "convert"


def _suggest(command: str, words: list[str]) -> str:
    from subprocess import list2cmdline

    join = list2cmdline if os.name == "nt" else shlex.join
    return f"did you mean `{join(['bezview', command, *words])}`?"
