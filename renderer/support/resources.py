"""The locations of the shaders, the built-in models and the font."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel holds both folders inside the package; a checkout holds them beside it.
_ROOT = _PACKAGE if (_PACKAGE / "shaders").is_dir() else _PACKAGE.parent

ASSETS = _ROOT / "assets"
SHADERS = _ROOT / "shaders"


def font_file() -> Path:
    import ttf_opensans

    return Path(ttf_opensans.OPENSANS_REGULAR.path)
