"""Writes a drawing to a file, in the format that the name's ending selects."""

import os

from renderer.drawing.compose import Paper, compose_page
from renderer.drawing.linework import Report
from renderer.drawing.pdf import encode_pdf
from renderer.drawing.svg import encode_svg
from renderer.model.model import Model
from renderer.support.atomic import atomic_write
from renderer.support.settings import Settings


def save_drawing(
    model: Model, path: str | os.PathLike[str], settings: Settings, paper: Paper, report: Report
) -> None:
    """Write PDF if the name ends in .pdf, and otherwise SVG."""
    page = compose_page(model, settings, paper, report)
    report("writing", None)
    data = encode_pdf(page) if os.fspath(path).lower().endswith(".pdf") else encode_svg(page)
    with atomic_write(path) as file:
        file.write(data)
