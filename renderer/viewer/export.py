"""The Export dialog, which writes what is shown as a mesh, a picture, a drawing or STEP."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from renderer import formats
from renderer.drawing.compose import Paper
from renderer.drawing.saving import save_drawing
from renderer.formats.cad.process import watch_progress
from renderer.formats.meshes.writer import save_mesh
from renderer.graphics.offscreen import Offscreen
from renderer.model.model import Model
from renderer.support import options
from renderer.support.atomic import is_same_file
from renderer.support.errors import InputError
from renderer.support.images import image_format, save_image
from renderer.support.settings import Settings, check_option
from renderer.tessellation.tolerance.mesher import default_tolerance, tessellate_to_tolerance
from renderer.viewer import file_actions
from renderer.viewer.document import unused_name
from renderer.viewer.file_dialog import Chooser, Field, Kind
from renderer.viewer.inspection.parts import remove_hidden
from renderer.viewer.job import Job
from renderer.viewer.session import Session

_MESHES = {f"{name} mesh": (f".{name.lower()}",) for name in ("STL", "PLY", "OBJ", "GLB", "3MF")}
_PICTURES = {
    "PNG picture": (".png",),
    "JPEG picture": (".jpg", ".jpeg"),
    "WebP picture": (".webp",),
}
_DRAWINGS = {"SVG drawing": (".svg",), "PDF drawing": (".pdf",)}


def export(session: Session) -> None:
    model, settings = session.model, session.captured
    tolerance = Field(
        "Tolerance",
        f"{default_tolerance(model):.2g}" if model.patch_count else "",
        model.unit or "",
        "The greatest distance allowed between a triangle and the surface",
    )
    width, height = (2 * side for side in settings.size)
    size = Field("Size", f"{width}x{height}", "pixels", "Width and height, such as 3840x2160")
    kinds = {title: Kind(ends, tolerance) for title, ends in _MESHES.items() if model.patch_count}
    kinds |= {title: Kind(ends, size) for title, ends in _PICTURES.items()}
    page = Field(
        "Size or scale",
        "x".join(map(str, settings.size)),
        "",
        "Width and height in pixels, such as 1280x720, or a true scale on paper, such as 1:2",
    )
    kinds |= {title: Kind(ends, page) for title, ends in _DRAWINGS.items()}
    kinds["STEP"] = Kind((".step", ".stp"))
    name = Path(unused_name(str(session.document.stem), next(iter(kinds.values())).suffixes[0]))
    chooser = Chooser(name.parent, name.name, kinds, saving=True)

    def accept(paths: list[Path]) -> None:
        path, kind = paths[0], kinds[chooser.kind]
        if path.suffix.lower() not in kind.suffixes:
            endings = ", ".join(each.suffixes[0] for each in kinds.values())
            raise InputError(f"{path.name}: the name must end in one of {endings}")
        if any(is_same_file(path, file) for file in session.document.files):
            raise InputError(f"{path.name} is the open model. Choose another name.")
        if kind.field is tolerance:
            error = check_option("Tolerance", tolerance.text.replace(",", "."), options.positive)
            work = lambda job: _export_mesh(job, path, model, settings, error)  # noqa: E731
        elif kind.field is size:
            sized = _resize_picture(settings, size.text, path)
            work = lambda job: _export_picture(job, path, model, sized)  # noqa: E731
        elif kind.field is page:
            on_page, paper = _choose_paper(settings, page.text)
            work = lambda job: _export_drawing(job, path, model, on_page, paper)  # noqa: E731
        else:
            work = lambda job: _export_step(job, path, model, settings)  # noqa: E731

        def start() -> None:
            session.jobs.append(Job(f"Exporting {path.name}", work, session.say, writes=True))

        file_actions.confirm_overwrite(session, path, start)

    file_actions.ask_for_files(session, "Export", "Export", chooser, accept)


def _resize_picture(settings: Settings, typed_size: str, path: Path) -> Settings:
    """Return the settings for a picture of the typed size. Raise if its file cannot hold it."""
    sized = _resize_view(settings, typed_size)
    image_format(path, sized.size, sized.background[3] == 1)
    return sized


def _choose_paper(settings: Settings, typed: str) -> tuple[Settings, Paper]:
    """Return the settings and the paper for a drawing of the typed size or scale.

    The drawing is shaded only if the window shows a field, or a shading chosen on purpose.
    """
    is_shaded = settings.shading not in ("smooth", "none") or settings.field not in (None, "none")
    settings = settings.updated(background="transparent")
    if ":" not in typed:
        return _resize_view(settings, typed), Paper(is_shaded)
    scale = check_option("Scale", typed, options.ratio)
    if settings.stretch not in (None, (1, 1, 1)):
        raise InputError("Scale: a stretched view has no true size")
    return settings.updated(projection="orthographic", stretch=(1, 1, 1)), Paper(is_shaded, scale)


def _resize_view(settings: Settings, typed_size: str) -> Settings:
    sized = replace(settings, size=check_option("Size", typed_size, options.size))
    # A narrower picture is magnified less, so that it shows everything that the window does.
    narrowing = sized.size[0] / sized.size[1] * settings.size[1] / settings.size[0]
    return replace(sized, zoom=sized.zoom * min(narrowing, 1))


def _export_mesh(job: Job, path: Path, model: Model, settings: Settings, tolerance: float) -> str:
    job.report("Meshing")
    mesh = tessellate_to_tolerance(remove_hidden(model, settings.hide), tolerance).welded()
    job.report("Writing")
    mesh = save_mesh(mesh, path, up=settings.up)
    return f"Exported {path}: {len(mesh.triangles):,} triangles, {mesh.open_edges:,} open edges"


def _export_picture(job: Job, path: Path, model: Model, settings: Settings) -> str:
    job.report("Drawing")
    with closing(Offscreen()) as offscreen:
        image = offscreen.image(model, settings)
    job.report("Writing")
    save_image(image, path)
    return f"Exported {path}: {settings.size[0]} × {settings.size[1]} pixels"


def _export_drawing(job: Job, path: Path, model: Model, settings: Settings, paper: Paper) -> str:
    if not paper.is_shaded:
        # The window shows these by default, so leaving them out of a line drawing needs no warning.
        settings = settings.updated(show={*settings.show} - {"ground", "occlusion"})
    save_drawing(model, path, settings, paper, job.report)
    return f"Exported {path}"


def _export_step(job: Job, path: Path, model: Model, settings: Settings) -> str:
    with watch_progress(job.report):
        warnings = formats.save(remove_hidden(model, settings.hide), path)
    return "\n".join([f"Exported {path}", *warnings])
