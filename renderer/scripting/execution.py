"""Executes a script once, in this process, and collects what it shows."""

import importlib
import linecache
import os
import sys
import traceback
import types
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from renderer.formats.objects import as_model, merge_models
from renderer.model.model import Model
from renderer.model.part import Part
from renderer.scripting.user_files import Location, find_user_line, is_user_file
from renderer.support.errors import InputError


class Outcome(NamedTuple):
    """A script's model, or else its error."""

    model: Model | None
    error: str
    location: Location | None  # of the error
    files: list[str]  # the user's files that the script has imported, or has failed to


def execute(path: str) -> Outcome:
    """Run the script as `python SCRIPT` would, with fresh copies of the user's own modules."""
    _forget_user_modules()
    folder, search_path = Path.cwd(), sys.path[:]
    sys.argv, sys.path = [path], [str(Path(path).parent), *search_path]
    try:
        model = _run_script(path)
    except BaseException as error:
        stack = _list_frames(error)
        files = [file for file, _ in stack if is_user_file(file)] + [*_find_user_modules().values()]
        return Outcome(None, _describe(error), find_user_line(stack), files)
    finally:
        sys.path = search_path
        os.chdir(folder)
    return Outcome(model, "", None, list(_find_user_modules().values()))


def _run_script(path: str) -> Model:
    shown: list[Model] = []

    def show_object(
        thing: Any, name: str | None = None, options: Mapping[str, Any] | None = None, **more: Any
    ) -> None:
        shown.append(_apply_style(as_model(thing), name, {**(options or {}), **more}))

    module = types.ModuleType("__main__")
    vars(module).update(__file__=path, show_object=show_object)
    sys.modules["__main__"] = module
    try:
        exec(compile(Path(path).read_bytes(), path, "exec"), vars(module))
    except SystemExit as exit_:
        if exit_.code:
            raise
    if shown:
        return shown[0] if len(shown) == 1 else merge_models(shown)
    if (result := vars(module).get("result")) is None:
        raise InputError("it shows nothing; call show_object(model), or set a variable `result`")
    try:
        return as_model(result)
    except InputError as error:
        raise InputError(f"result: {error}") from None


def _apply_style(model: Model, name: str | None, options: dict[str, Any]) -> Model:
    """Apply the arguments of CQ-editor's `show_object`, in which alpha is the transparency."""
    color, transparency = options.get("color"), options.get("alpha") or 0
    if not name and color is None and not transparency:
        return model
    if to_tuple := getattr(color, "toTuple", None):  # CadQuery's Color
        color = to_tuple()
    part = Part(model.replace(warnings=()), name=name or "", color=color, opacity=1 - transparency)
    return Model([part], warnings=model.warnings)


def _find_user_modules() -> dict[str, str]:
    """Return the file of each imported module that is the user's own, by the module's name.

    A package that has compiled modules counts as a library, since it cannot be imported twice.
    """
    files = {
        name: file
        for name, module in list(sys.modules.items())
        if isinstance(module, types.ModuleType) and name != "__main__"
        if isinstance(file := object.__getattribute__(module, "__dict__").get("__file__"), str)
        if is_user_file(file)
    }
    compiled = {name.partition(".")[0] for name, file in files.items() if not file.endswith(".py")}
    return {name: file for name, file in files.items() if name.partition(".")[0] not in compiled}


def _forget_user_modules() -> None:
    for name in _find_user_modules():
        del sys.modules[name]
        # Otherwise `from package import module` would find the old one, if the package has no file.
        package, _, member = name.rpartition(".")
        if package in sys.modules:
            vars(sys.modules[package]).pop(member, None)
    importlib.invalidate_caches()
    linecache.clearcache()


def _list_frames(error: BaseException) -> list[Location]:
    """Return the frames of an exception, innermost first."""
    frames = traceback.walk_tb(error.__traceback__)
    stack = [(frame.f_code.co_filename, line) for frame, line in frames][::-1]
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        stack.insert(0, (error.filename, error.lineno))
    return stack


def _describe(error: BaseException) -> str:
    if isinstance(error, InputError):
        return str(error)
    message = error.msg if isinstance(error, SyntaxError) else str(error)
    return f"{type(error).__name__}: {message}".removesuffix(": ")
