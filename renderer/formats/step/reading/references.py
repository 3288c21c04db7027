"""Finds the files that hold an assembly's parts. Nothing outside the model's folder is read."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from renderer.formats.cad.names import clean_name
from renderer.formats.step.reading.parser import BAD_ATTRIBUTES, StepFile
from renderer.support.errors import InputError


def list_documents(file: StepFile, owners: dict[int, int]) -> dict[int, list[str]]:
    """Return the names of the files that each product refers to.

    `owners` gives the product of each representation. AP203 attaches documents to a product
    directly. Later protocols do so by a reference, or through the product's representation.
    """
    documents: dict[int, list[int]] = defaultdict(list)
    # A managed document is itself a product, which has files but is no part of the model.
    managed: dict[int, int] = {}  # the document that each such product's formation stands for
    for id in file.ids_of("DOCUMENT_PRODUCT_EQUIVALENCE"):
        with suppress(*BAD_ATTRIBUTES):
            managed[file[id][3]] = int(file[id][2])
    managed_files: dict[int, list[int]] = defaultdict(list)
    for id in file.ids_of("PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS"):
        with suppress(*BAD_ATTRIBUTES):
            document = managed.get(file[id][2]) or managed.get(id)
            (managed_files[document] if document else documents[id]).extend(map(int, file[id][4]))
    for id in file.ids_of("APPLIED_DOCUMENT_REFERENCE"):
        with suppress(*BAD_ATTRIBUTES):
            document, _, products = file[id]
            for product in products:
                documents[product] += managed_files.get(document, [int(document)])
    if file.ids_of("DOCUMENT_FILE"):
        for id in file.ids_of("PROPERTY_DEFINITION_REPRESENTATION"):
            with suppress(*BAD_ATTRIBUTES):
                definition, representation = file[id]
                if file.kinds[document := file[definition][2]] == "DOCUMENT_FILE":
                    documents[owners[representation]].append(document)

    names = {}
    for id in file.ids_of("APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT"):
        with suppress(*BAD_ATTRIBUTES):
            name, _, source, items = file[id]
            location = file[source][0]
            location = clean_name(*location.values() if isinstance(location, dict) else [location])
            names.update(dict.fromkeys(items, _join_location(location, clean_name(name))))
    return {
        product: [
            *filter(None, dict.fromkeys(names.get(k) or _name_document(file, k) for k in own))
        ]
        for product, own in documents.items()
    }


def locate_file(name: str, beside: Path, folder: Path) -> Path:
    """Return the file within `folder` that a file in the folder `beside` means by `name`.

    Most files are written on Windows, so the name may be in any case, and often includes the
    author's own folder. Raise an InputError that says why if there is no such file.
    """
    given, why = PureWindowsPath(name), "there is no such file"
    with suppress(OSError, ValueError, RuntimeError):
        others = (each for each in beside.iterdir() if each.name.lower() == given.name.lower())
        for path in (beside / given.as_posix(), beside / given.name, *sorted(others)):
            if not path.resolve().is_relative_to(folder):
                why = "it is outside the model's folder"
            elif path.is_file():
                return path.resolve()
    raise InputError(why)


def _join_location(location: str, name: str) -> str:
    """Return a file's path. Exporters put its folder, its whole path or nothing in `location`."""
    if not name or PureWindowsPath(location).name == name:
        return location
    is_bare = PureWindowsPath(name).name == name
    return f"{location}/{name}" if location and is_bare else name


def _name_document(file: StepFile, id: int) -> str:
    labels = file.attributes(id, "DOCUMENT")[:2] if id in file.kinds else ()
    return next(filter(None, map(clean_name, labels)), "")
