"""Recognises formats that we do not read, so that the error message can name them."""

import re

from renderer.formats.source import Source
from renderer.formats.text.decoding import decode

_EXPORT_CAD = "export it as STEP, or as OBJ with NURBS"
_EXPORT_MESH = "export it as GLB, OBJ, PLY or STL"
_UNPACK = "unpack it first"
_PBRT = "a pbrt scene"
_RIB = "a RenderMan RIB scene"
_LINE = r"(?:.*?\n)??[ \t]*+"  # up to the first word of any line
# How much of a file is searched for a signature. The value is empirical.
_OPENING_BYTES = 4096

# Each entry holds a pattern for the start of the file, the format's description, and advice.
_BY_BYTES = (
    (rb"Kaydara FBX", "an FBX file", _EXPORT_MESH),
    (rb"BLENDER[-_\d]", "a Blender file", _EXPORT_CAD),
    (rb"AC10\d\d\0", "an AutoCAD DWG drawing", _EXPORT_CAD),
    (rb"\xd0\xcf\x11\xe0", "a CAD or office program's own document", _EXPORT_CAD),
    (rb"PXR-USDC", "a USD scene", _EXPORT_MESH),
    (rb"%PDF-", "a PDF document", "export its outlines as SVG"),
    (rb"%!PS-AdobeFont|%!FontType1|\x80\x01....%!", "a Type 1 font", "convert it to OpenType"),
    (rb"%!PS", "a PostScript document", "export its outlines as SVG"),
    (rb"\x89PNG", "a PNG image", ""),
    (rb"\xff\xd8\xff", "a JPEG image", ""),
    (rb"GIF8[79]a", "a GIF image", ""),
    (rb"PK\x03\x04", "a ZIP archive", _UNPACK),
    (rb"\x1f\x8b", "a gzip archive", _UNPACK),
    (rb"\xfd7zXZ|7z\xbc\xaf|BZh\d1AY|Rar!\x1a|\x28\xb5\x2f\xfd", "a compressed archive", _UNPACK),
    (rb"\x93NUMPY", "a numpy array", "pass the array itself from Python"),
    (rb"\x7fELF|\x64\x86.\0|\x4c\x01.\0", "compiled code", ""),
)
_BY_TEXT = (
    (
        r"\s*(?:<\?xml[^>]*>\s*)?(?:<!--.*?-->\s*)*+<(?:!doctype\s+html|html|head|body)\b",
        "a web page (HTML)",
        "download the raw file instead of the page that shows it",
    ),
    (r"version https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"),
    (r"(?:\s*#[^\n]*\n)*+\s*(?:ST)?C?N?4?OFF\s+[\d#]", "an OFF mesh", _EXPORT_MESH),
    (r"\s*(?:999\s[^\n]*\n[^\n]*\s*)?0\s+SECTION\s", "a DXF drawing", _EXPORT_CAD),
    (r"#VRML|#Inventor", "a VRML or Inventor scene", _EXPORT_MESH),
    (r"#usda", "a USD scene", _EXPORT_MESH),
    (r"# vtk DataFile", "a VTK file", _EXPORT_MESH),
    (r"; FBX", "an FBX file", _EXPORT_MESH),
    (r".*?<X3D\b|#X3D", "an X3D scene", _EXPORT_CAD),
    (r"\*\*ABCDEFGHIJKLMNOPQRSTUVWXYZ", "a Parasolid file", _EXPORT_CAD),
    (r"ACIS BinaryFile|\d+ \d+ \d+ \d+\s*\n[^\n]*\bACIS\b", "an ACIS file", _EXPORT_CAD),
    (r".*?<(?:\w+:)?iso_10303_28", "a STEP file in XML", "export it as plain STEP"),
    (r"\s*<.*?<COLLADA\b", "a COLLADA scene", _EXPORT_MESH),
    (r'\s*\{.*?"asset"\s*:', "a glTF mesh in JSON", "export it as GLB"),
    (r"(?:\s*#[^\n]*\n)*+\s*newmtl\s", "a material library (MTL)", "open the OBJ file beside it"),
    (r".*?\bbicubic_patch\s*\{", "a POV-Ray scene", ""),
    (_LINE + r'(?:Shape\s+"\w+"|LookAt\s+[-+.\d]|(?:Film|Integrator|Sampler)\s+")', _PBRT, ""),
    (r"##RenderMan", _RIB, ""),
    (_LINE + r'(?:(?:Patch(?:Mesh)?|Projection)\s+"|NuPatch\s+\d|Basis\s+["\[])', _RIB, ""),
    (_LINE + r"(?:World|Attribute|Transform)Begin\s", "a RenderMan RIB or pbrt scene", ""),
    (r"\{\\rtf", "a rich text document", "save it as plain text"),
)


def describe_unsupported(source: Source) -> tuple[str, str] | None:
    """If the file has the signature of a format that we do not read, return its name and advice."""
    opening = source.data[:_OPENING_BYTES]
    text = decode(opening)
    known = [entry[1:] for entry in _BY_BYTES if re.match(entry[0], opening, re.DOTALL)]
    known += [entry[1:] for entry in _BY_TEXT if re.match(entry[0], text, re.DOTALL | re.I)]
    return known[0] if known else None


def reject_unsupported(source: Source) -> None:
    """Raise if the file is of a known format that we do not read, or is not text."""
    known, text = describe_unsupported(source), decode(source.data[:_OPENING_BYTES])
    is_binary = "\0" in (text.rstrip("\0\n\r") or text)
    if not known and is_binary and not re.search(r"BEZ\d{3}\w* BINARY", text):
        known = "binary data of some format", ""
    if known:
        what, advice = known
        message = f"expected curves or surfaces, found {what}, which bezview does not read"
        raise source.error(f"{message}; {advice}" if advice else message)
