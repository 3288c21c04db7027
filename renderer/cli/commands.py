"""One function per command. Each calls the API and prints the result."""

from argparse import Namespace
from collections.abc import Callable
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

import renderer
from renderer.cli.messages import OUT_OF_MEMORY, print_message
from renderer.cli.report import format_report
from renderer.support.errors import InputError, RendererError, make_write_error, warn
from renderer.support.options import is_drawing
from renderer.support.progress import activity
from renderer.support.settings import Settings
from renderer.support.streams import print_output, standard_output
from renderer.support.units import Units


def _source(command: Namespace) -> Any:
    """Return what to load: a list of several models, a single one, or the teapot by default."""
    return command.models if len(command.models) > 1 else (command.models or ["teapot"])[0]


def _load(command: Namespace) -> "renderer.Model":
    return renderer.load(_source(command), text=command.text)


def view(command: Namespace) -> None:
    renderer.view(_source(command), text=command.text, **command.options)


def sketch(command: Namespace) -> None:
    from renderer import api

    api.sketch(command.file, text=command.text, **command.options)


def render(command: Namespace) -> int:
    if command.each:
        return _render_each(command)
    _write_picture(command, _source(command), command.output, renderer.render)
    return 0


def _render_each(command: Namespace) -> int:
    """Write one picture for each model, in one OpenGL context. Return 1 if any has failed."""
    sources: dict[str, str] = {}  # by the picture that was made from each
    with nullcontext() if is_drawing(command.output) else renderer.Renderer() as shared:
        for source in command.models or ["teapot"]:
            stem = Path(Path(source).name.removesuffix(".gz")).stem
            output = command.output.replace("{name}", stem)
            try:
                if output in sources:
                    raise InputError(f"{output} is already the picture of {sources[output]}")
                _make_folder(Path(output).parent)
                _write_picture(command, source, output, (shared or renderer).render)
                sources[output] = source
            except (RendererError, MemoryError) as error:
                message = str(error) or OUT_OF_MEMORY
                print_message(message if message.startswith(source) else f"{source}: {message}")
    return int(len(sources) < max(1, len(command.models)))


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise make_write_error(str(folder), error) from None


def run(command: Namespace) -> None:
    from renderer.api.windows import view_script
    from renderer.formats.cad.process import watch_progress
    from renderer.scripting.runner import ScriptRunner

    if command.output is None:
        view_script(command.script, **command.options)
        return
    runner = ScriptRunner(command.script)
    with closing(runner), activity("Running") as report, watch_progress(report):
        model = runner.run()
    warn(model.warnings, model.name)
    _write_picture(command, model, command.output, renderer.render)


def _write_picture(command: Namespace, source: Any, output: str, draw: Callable[..., Any]) -> None:
    """Write what the command's flags ask for. `draw` is `render`, or a `Renderer`'s."""
    from renderer.support.images import encode_png, image_format

    options = {"text": command.text, **command.options}
    if command.turntable or command.camera_path or command.frames:
        motion = {key: vars(command)[key] for key in ("turntable", "camera_path", "frames", "fps")}
        renderer.animate(source, output, **motion, **options)
    elif is_drawing(output):
        renderer.draw(source, output, scale=command.scale, **options)
    elif output == "-":
        png = encode_png(draw(source, **options))
        with standard_output() as file:
            file.write(png)
    else:
        settings = Settings().updated(**command.options)
        # Refuse an unsuitable format before spending time on drawing.
        image_format(output, settings.size, settings.background[3] == 1)
        renderer.save_image(draw(source, **options), output)


def mesh(command: Namespace) -> None:
    from renderer.formats.meshes.writer import mesh_format, save_mesh
    from renderer.model.describe import name_loose_items

    mesh_format(command.output)  # refuses an unknown format before the model is loaded
    model = _load(command)
    loose = name_loose_items(model)
    if not model.patch_count:
        raise InputError(f"{model.name}: there are no surfaces to mesh, only {loose}")
    if loose:
        warn([f"a mesh holds only the surfaces; the {loose} are left out"], model.name)
    with activity("Meshing"):
        welded = renderer.tessellate(
            model, level=command.level, tolerance=command.tolerance
        ).welded()
        saved = save_mesh(welded, command.output, up=Settings().updated(**command.options).up)
        counts = f"{len(saved.triangles)} triangles, {saved.open_edges} open edges"
    print_output(f"{command.output}: {counts}")


def convert(command: Namespace) -> None:
    model = _load(command)
    with nullcontext() if command.output == "-" else activity("Writing"):
        renderer.save(model, command.output, format=command.format)


def info(command: Namespace) -> None:
    import json

    from renderer.model.describe import describe

    model = _load(command)
    with activity("Measuring"):
        facts = describe(model, command.unit)
    print_output(json.dumps(facts, indent=2) if command.json else format_report(facts))


def diff(command: Namespace) -> None:
    import json

    from renderer.cli.diff_report import describe_comparison, format_comparison

    old, new = map(renderer.load, command.models)
    with activity("Comparing"):
        found = renderer.compare(old, new)
    units = Units.choose(new.unit or old.unit, command.unit)
    if command.output != "-":
        facts = describe_comparison(found, units)
        print_output(json.dumps(facts, indent=2) if command.json else format_comparison(facts))
    if found.points is not None:
        command.options["dimension"] = [*command.options.get("dimension", ()), found.points]
    if command.output is not None:
        _write_picture(command, found.model, command.output, renderer.render)
    elif not command.json:
        renderer.view(found.model, **command.options)


def doctor(command: Namespace) -> int:
    from renderer.api.doctor import examine

    findings = examine()
    for finding in findings:
        print_output(f"{finding.subject:<16}{'ok  ' if finding.works else 'NO  '}{finding.detail}")
    return int(any(finding.essential and not finding.works for finding in findings))
