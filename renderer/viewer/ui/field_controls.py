"""The panel's controls for a scalar field."""

from renderer.viewer.session import Session
from renderer.viewer.ui.widgets import add_label, menu, slider

_COLORMAPS = ("viridis", "plasma", "inferno", "cividis", "turbo", "coolwarm", "gray")
_FROM_SCRIPT = "from the script"


def draw_field_controls(session: Session, own_range: tuple[float, float] | None) -> None:
    """Draw the controls. `own_range` is that of the field's values, if the picture shows one."""
    settings, own = session.settings, session.model._field_names
    chosen = settings.field or (own[0] if own and own_range else "none")
    names = {name: name for name in ("none", *own, "x", "y", "z")}
    label = chosen if isinstance(chosen, str) else _FROM_SCRIPT
    if name := menu(add_label("Field"), label, names, "The values that colour the surfaces"):
        session.change(field=name, field_range=None)
    if own_range is None:
        return
    maps = {name: name for name in _COLORMAPS}
    if name := menu(add_label("Colours"), settings.colormap, maps, "The field's colour map"):
        session.change(colormap=name)
    low, high = settings.field_range or own_range
    limits = min(low, own_range[0]), max(high, own_range[1])
    new_low = slider(add_label("From"), low, limits, f"{low:.4g}", "The colour map's first value")
    new_high = slider(add_label("To"), high, limits, f"{high:.4g}", "The colour map's last value")
    ends = low if new_low is None else new_low, high if new_high is None else new_high
    if ends != (low, high) and ends[0] < ends[1]:
        session.change(field_range=ends)
