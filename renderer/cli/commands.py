"""One function per command. Each calls the API and prints the result."""

from argparse import Namespace
from contextlib import nullcontext
from typing import Any

import renderer
from renderer.cli.report import format_report
from renderer.support.errors import InputError, warn
from renderer.support.progress import activity
from renderer.support.settings import Settings
from renderer.support.streams import print_output, standard_output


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


def render(command: Namespace) -> None:
    from renderer.support.images import encode_png, image_format

    source, options = _source(command), {"text": command.text, **command.options}
    if command.turntable or command.camera_path or command.frames:
        motion = {key: vars(command)[key] for key in ("turntable", "camera_path", "frames", "fps")}
        renderer.animate(source, command.output, **motion, **options)
    elif command.output == "-":
        png = encode_png(renderer.render(source, **options))
        with standard_output() as file:
            file.write(png)
    else:
        settings = Settings().updated(**command.options)
        # Refuse an unsuitable format before spending time on drawing.
        image_format(command.output, settings.size, settings.background[3] == 1)
        renderer.save_image(renderer.render(source, **options), command.output)


def mesh(command: Namespace) -> None:
    from renderer.formats.meshes.writer import mesh_format, save_mesh
    from renderer.model.instances import by_body

    mesh_format(command.output)  # refuses an unknown format before the model is loaded
    model = _load(command)
    if not model.patch_count:
        raise InputError(f"{model.name}: there are no surfaces to mesh, only curves")
    if any(body.segment_sets for body in by_body(model.instances)):
        warn(["a mesh holds only the surfaces; the curves are left out"], model.name)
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


def doctor(command: Namespace) -> int:
    from renderer.api.doctor import examine

    findings = examine()
    for finding in findings:
        print_output(f"{finding.subject:<16}{'ok  ' if finding.works else 'NO  '}{finding.detail}")
    return int(any(finding.essential and not finding.works for finding in findings))
