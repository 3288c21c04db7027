"""The commands and their flags."""

import argparse
import glob
import os
import re
from collections.abc import Callable
from dataclasses import fields
from typing import Any, NoReturn

import renderer
from renderer.cli import commands, suggestions
from renderer.support import options
from renderer.support.errors import InputError
from renderer.support.settings import Settings, read_level, read_unit
from renderer.support.streams import print_error, print_output

Parser = argparse.ArgumentParser

_SUMMARIES = {
    "view": "open a model in a window (the default command)",
    "sketch": "draw curves on a flat canvas",
    "render": "write a picture, a drawing or an animation, with no display",
    "run": "run a Python script and show its model, again on each save",
    "mesh": "write triangles: .stl, .3mf, .ply, .obj or .glb",
    "convert": "write the exact curves and surfaces in another format",
    "info": "describe a model",
    "diff": "compare two revisions of a model",
    "doctor": "check OpenGL, and report what works and how to fix what does not",
}


def parse(words: list[str]) -> argparse.Namespace:
    """Parse a command line, or exit with status 2 on bad usage.

    In the result, `run` is the command's function and `options` holds the settings that were given.
    """
    if words[:1] == ["help"] and not os.path.lexists("help"):
        words = [*words[1:2], "--help"]
    named = bool(words) and words[0] in _SUMMARIES
    name = words.pop(0) if named else "view"
    parser = _build_parser(name, named)
    if not named and (advice := suggestions.suggest_command(words, _SUMMARIES)):
        parser.error(advice)
    command = _parse_flags(parser, name, words)
    if os.name == "nt" and "models" in command:
        command.models = [path for word in command.models for path in expand_wildcards(word)]
    for path in getattr(command, "models", ()):
        _start_reader(path)
    command.run = getattr(commands, name)
    given = {option.name: getattr(command, option.name, None) for option in fields(Settings)}
    command.options = {key: value for key, value in given.items() if value is not None}
    _check_settings(parser, name, command)
    if name == "diff" and command.json and command.output == "-":
        parser.error("--json and -o - would both write to standard output")
    if name == "render":
        _check_animation(parser, command)
        _check_each(parser, command)
    if name in ("render", "run", "diff"):
        _check_drawing(parser, command)
    return command


def _parse_flags(parser: Parser, name: str, words: list[str]) -> argparse.Namespace:
    """Parse the words after the command, and suggest a correction for an unknown flag."""
    command, unknown = parser.parse_known_intermixed_args(_attach_negative_values(words))
    if unknown:
        flags = {other: _build_parser(other, True).flags() for other in _SUMMARIES}
        advice = suggestions.suggest_flag(unknown[0].partition("=")[0], name, flags)
        parser.error(f"unrecognized arguments: {' '.join(unknown)}{advice}")
    return command


def _check_settings(parser: Parser, name: str, command: argparse.Namespace) -> None:
    """Report settings that conflict with each other, or with the command, as bad usage."""
    try:
        settings = Settings().updated(**command.options)
        if name != "render" and getattr(command, "output", None) is None:
            settings.require_one_view("the window")
        elif name == "render" and (command.turntable or command.camera_path or command.frames):
            settings.require_one_view("an animation")
    except InputError as error:
        parser.error(str(error).replace("pixel_error", "pixel-error"))


def _start_reader(path: str) -> None:
    """Start a CAD file's child process early, so that its imports overlap with ours."""
    if os.path.isfile(path):  # noqa: PTH113
        from renderer.formats.cad.process import start_early

        start_early(path)


def expand_wildcards(word: str) -> list[str]:
    """Expand ~, * and ?, which Windows shells leave to the program. Brackets are literal."""
    path = word if os.path.lexists(word) else os.path.expanduser(word)  # noqa: PTH111
    return sorted(glob.glob(path.replace("[", "[[]"))) or [path]  # noqa: PTH207


def _attach_negative_values(words: list[str]) -> list[str]:
    """Rewrite `--eye -3,2,1` as `--eye=-3,2,1`, or argparse would take the value for a flag."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-\.?\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


class _Parser(Parser):
    def flags(self) -> list[str]:
        return list(self._option_string_actions)

    def error(self, message: str) -> NoReturn:
        print_error(f"{self.format_usage()}{self.prog}: error: {message}")
        self.exit(2)

    def _print_message(self, message: str, file: Any = None) -> None:
        # argparse's own method would report success even when the help could not be written.
        print_output(message.removesuffix("\n"))

    def format_help(self) -> str:
        # Listing the built-in models imports them, so it waits until help is asked for.
        from renderer.formats import builtin_names

        if self.prog != "bezview doctor":
            self.epilog = f"built-in models: {', '.join(builtin_names())}"
        text = super().format_help()
        if self.prog != "bezview":
            return text
        listed = "".join(f"  {name:<10}{summary}\n" for name, summary in _SUMMARIES.items())
        sections = f"commands (each has its own --help):\n{listed}\nexamples:\n{_EXAMPLES}\n"
        return text.replace("positional arguments:", sections + "positional arguments:", 1)


def _build_parser(name: str, named: bool) -> _Parser:
    """Build a command's parser. `named` is false if the user typed no command."""
    summary, operands = _SUMMARIES[name], _OPERANDS.get(name, "[MODEL ...] ")
    parser = _Parser(
        prog=f"bezview {name}" if named else "bezview",
        usage=f"%(prog)s {'' if named else '[COMMAND] '}{operands}[options]",
        description=f"{summary[0].upper()}{summary[1:]}." if named else _ABOUT,
        allow_abbrev=False,
    )
    if not named:
        parser.add_argument(
            "--version", action="version", version=f"bezview {renderer.__version__}"
        )
    if name == "sketch":
        parser.add_argument("file", nargs="?", metavar="FILE", help="a file to open, or to create")
    elif name == "run":
        parser.add_argument("script", metavar="SCRIPT", help="it calls show_object or sets result")
    elif name == "diff":
        parser.add_argument("models", nargs=2, metavar="MODEL", help="the old model, then the new")
    elif name != "doctor":
        text = "a file, - for standard input, or a built-in name"
        needed = name == "convert"
        text += "" if needed else " (default teapot)"
        parser.add_argument("models", nargs="+" if needed else "*", metavar="MODEL", help=text)
    if name not in ("doctor", "run", "diff"):
        parser.add_argument("--text", help="for a font, the text to typeset")
    if name in _OUTPUTS:
        parser.add_argument("-o", "--output", required=True, metavar="FILE", help=_OUTPUTS[name])
    if name in ("view", "sketch", "render"):
        _add_picture_flags(parser, in_window=name != "render")
    if name in ("render", "run", "diff"):
        _add_drawing_flags(parser)
    if name in _OWN_FLAGS:
        _OWN_FLAGS[name](parser)
    return parser


def _argument_type(read: options.Reader) -> Callable[[str], Any]:
    """Wrap an option's reader as an argparse `type`."""

    def convert(text: str) -> Any:
        try:
            return read(text)
        except ValueError as expected:
            raise argparse.ArgumentTypeError(f"expected {expected}, found {text!r}") from None

    return convert


def _add_picture_flags(parser: Parser, *, in_window: bool) -> None:
    groups = {title: parser.add_argument_group(title) for title in _SECTIONS}
    for option in fields(Settings):
        about = option.metadata
        title = next((title for title in groups if option.name in _SECTIONS[title]), "the picture")
        groups[title].add_argument(
            "--" + option.name.replace("_", "-"),
            type=_argument_type(about["read"]),
            action="extend" if option.default == () else "store",
            metavar=about["metavar"],
            # The window accepts --views only to explain why it cannot show them.
            help=argparse.SUPPRESS if in_window and option.name == "views" else about["help"],
        )


def _add_render_flags(parser: Parser) -> None:
    text = "write one picture for each MODEL, whose name replaces {name} in FILE"
    parser.add_argument("--each", action="store_true", help=text)
    _add_animation_flags(parser)


def _check_each(parser: Parser, command: argparse.Namespace) -> None:
    if command.each and "{name}" not in command.output:
        parser.error("--each needs {name} in the output, as in -o 'thumbs/{name}.png'")


def _add_window_or_picture_flags(parser: Parser) -> None:
    text = "write a picture once, instead of opening the window"
    parser.add_argument("-o", "--output", metavar="FILE", help=text)
    _add_picture_flags(parser, in_window=False)
    parser.set_defaults(text=None, turntable=None, camera_path=None, frames=None)


def _add_diff_flags(parser: Parser) -> None:
    text = "print JSON, at full precision, instead of opening the window"
    parser.add_argument("--json", action="store_true", help=text)
    _add_window_or_picture_flags(parser)


def _add_animation_flags(parser: Parser) -> None:
    from renderer.api.animation import DEFAULT_FPS, DEFAULT_FRAMES, read_fps, read_frames

    group = parser.add_argument_group("animation")
    motion = group.add_mutually_exclusive_group()
    motion.add_argument(
        "--turntable",
        type=_argument_type(read_frames),
        metavar="FRAMES",
        help="one turn about the up axis",
    )
    motion.add_argument(
        "--camera-path", metavar="FILE", help="a curve for the eye to follow at constant speed"
    )
    text = (
        f"frames along the camera path (default {DEFAULT_FRAMES}) "
        "or, with --construction, frames in which its parameter runs from 0 to 1; "
        "or, with --explode, frames in which the parts move apart and back"
    )
    group.add_argument("--frames", type=_argument_type(read_frames), metavar="N", help=text)
    text = f"frames per second (default {DEFAULT_FPS})"
    group.add_argument(
        "--fps", type=_argument_type(read_fps), default=DEFAULT_FPS, metavar="N", help=text
    )


def _check_animation(parser: Parser, command: argparse.Namespace) -> None:
    animated = command.camera_path, command.construction, command.explode
    if command.frames and all(value is None for value in animated):
        parser.error("--frames goes with --camera-path, --construction or --explode")


def _add_drawing_flags(parser: Parser) -> None:
    text = "an orthographic drawing at a true size on paper, such as 1:1, 1:2 or 5:1"
    parser.add_argument_group("drawings (.svg and .pdf)").add_argument(
        "--scale", type=_argument_type(options.ratio), metavar="A:B", help=text
    )


def _check_drawing(parser: Parser, command: argparse.Namespace) -> None:
    if not options.is_drawing(command.output or ""):
        if command.scale is not None:
            parser.error("--scale goes with a drawing, whose name ends in .svg or .pdf")
    elif command.turntable or command.camera_path or command.frames:
        parser.error("a drawing cannot be animated; write a .gif, a .webp or numbered pictures")


def _add_mesh_flags(parser: Parser) -> None:
    detail = parser.add_mutually_exclusive_group()
    detail.add_argument(
        "--tolerance",
        type=_argument_type(options.positive),
        metavar="T",
        help="the largest distance from the mesh to the surface, in the model's units "
        "(mm for CAD; default: 1/2000 of the bounding box's diagonal)",
    )
    text = "use N by N cells per patch instead"
    detail.add_argument("--level", type=_argument_type(read_level), metavar="N", help=text)
    text = "the model's up axis, which is rotated to +Y in a .glb (default 0,0,1)"
    parser.add_argument("--up", type=_argument_type(options.direction), metavar="X,Y,Z", help=text)


def _add_convert_flags(parser: Parser) -> None:
    parser.add_argument(
        "--format", metavar="NAME", help="the format, if FILE's extension does not give it"
    )


def _add_info_flags(parser: Parser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, at full precision")
    text = "the unit that lengths are shown in: mm, cm, m, in"
    parser.add_argument("--unit", type=_argument_type(read_unit), metavar="NAME", help=text)


_ABOUT = (
    "See Bezier, B-spline and NURBS curves and surfaces, true at any zoom. Opens patch files, "
    "STEP, OBJ, STL, PLY, GLB, 3MF, SVG, fonts and geomdl's JSON; with the extra `cad`, IGES, "
    "BREP and 3DM."
)
_EXAMPLES = """\
  bezview bracket.step
  bezview render teapot -o teapot.png --shading zebra
  bezview render bracket.step -o sheet.png --views front,top,right,iso
  bezview run part.py
  bezview mesh vase -o vase.stl --tolerance 0.001
  bezview render bases -o casteljau.gif --construction 0 --frames 50
"""
# The sections of the help. A setting that is not named here goes under "the picture".
_SECTIONS = {
    "the picture": (),
    "the camera": (
        *("azimuth", "elevation", "zoom", "eye", "target", "up", "fov", "projection", "stretch"),
        "views",
    ),
    "inspecting and teaching": (
        *("construction", "construction_on", "curvature_range", "stripes", "comb_scale"),
        *("dimension", "unit"),
    ),
    "quality": ("tessellator", "pixel_error", "level", "samples"),
}
_OPERANDS = {
    "sketch": "[FILE] ",
    "run": "SCRIPT [-o FILE] ",
    "render": "[MODEL ...] -o FILE ",
    "mesh": "[MODEL ...] -o FILE ",
    "convert": "MODEL ... -o FILE ",
    "diff": "OLD NEW [-o PICTURE] [--json] ",
    "doctor": "",
}
_OUTPUTS = {
    "render": ".png, .jpg, .webp, .gif, .tif or .bmp; .svg or .pdf for a drawing; "
    "- for a PNG on standard output",
    "mesh": ".stl, .3mf, .ply, .obj or .glb",
    "convert": ".obj, .step, .svg, .bpt, .bv or .newell; - for standard output",
}
_OWN_FLAGS: dict[str, Callable[[Parser], None]] = {
    "render": _add_render_flags,
    "run": _add_window_or_picture_flags,
    "mesh": _add_mesh_flags,
    "convert": _add_convert_flags,
    "info": _add_info_flags,
    "diff": _add_diff_flags,
}
