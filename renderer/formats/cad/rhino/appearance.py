"""Works out the colour, layer and visibility of a Rhino object from its attributes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from renderer.formats.cad.records import Color, Style

# Rhino's default display colour, which it shades as grey, and its default material.
_BLACK = (0, 0, 0)
_WHITE = (255, 255, 255)


class Finish(NamedTuple):
    """An object's colour and material. A block's objects may take them from its instance."""

    display: tuple[int, ...]  # red, green, blue and alpha, from 0 to 255
    material: int  # an index into the file's materials, or −1


class Appearances:
    def __init__(self, file: Any) -> None:
        self._layers = {layer.Index: layer for layer in file.Layers}
        self._layers_by_id = {layer.Id: layer for layer in self._layers.values()}
        self._materials = {
            index: (material.DiffuseColor[:3], material.Transparency)
            for index, material in enumerate(file.Materials)
        }

    def find_finish(self, attributes: Any, parent: Finish | None) -> Finish:
        """Return an object's finish. Outside a block, "by parent" means by layer."""
        layer = self._layers.get(attributes.LayerIndex)
        by_layer = Finish(layer.Color, layer.RenderMaterialIndex) if layer else Finish(_BLACK, -1)
        material = {
            "MaterialFromObject": attributes.MaterialIndex,
            "MaterialFromParent": (parent or by_layer).material,
        }.get(attributes.MaterialSource.name, by_layer.material)
        display = {
            "ColorFromObject": attributes.ObjectColor,
            "ColorFromParent": (parent or by_layer).display,
            "ColorFromMaterial": self._materials.get(material, [_BLACK])[0],
        }.get(attributes.ColorSource.name, by_layer.display)
        return Finish(tuple(display), material)

    def find_style(self, attributes: Any, color: Color | None) -> Style:
        layer = above = self._layers.get(attributes.LayerIndex)
        hidden = not attributes.Visible or attributes.Mode.name == "Hidden"
        for _ in self._layers:  # bounded, since the layers' parents could form a cycle
            if above is None:
                break
            hidden |= not above.Visible
            above = self._layers_by_id.get(above.ParentLayerId)
        name = layer.FullPath or layer.Name if layer else ""
        return Style(attributes.Name or "", color, name, hidden)

    def choose_color(self, finish: Finish, *, shaded: bool) -> Color | None:
        """Return the display colour, or else the material's, or None if both are the default.

        Only `shaded` objects show a material, so curves and points do not.
        """
        default = _WHITE, 0.0
        diffuse, transparency = self._materials.get(finish.material, default) if shaded else default
        rgb, alpha = finish.display[:3], finish.display[3:] or (255,)
        transparency = 1 - (1 - transparency) * alpha[0] / 255
        if rgb != _BLACK:
            return to_color(rgb, transparency)
        return (
            to_color(diffuse, transparency)
            if transparency or diffuse not in (_BLACK, _WHITE)
            else None
        )


def to_color(rgb: Sequence[int], transparency: float) -> Color:
    """Convert levels from 0 to 255, and a transparency from 0 to 1."""
    levels = tuple(level / 255 for level in rgb)
    return (*levels, round(max(0.0, 1 - transparency), 5)) if transparency > 0 else levels
