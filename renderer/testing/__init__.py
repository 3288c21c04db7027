"""Snapshot tests for pictures and geometry, which hold from one OpenGL driver to another.

pytest imports this package in every run, for the plugin, so it loads numpy only on first use.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from renderer.testing.snapshot import assert_snapshot

__all__ = ["assert_snapshot"]

UPDATE_VARIABLE = "BEZVIEW_UPDATE_SNAPSHOTS"


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # with a module __getattr__, a type checker would accept any name

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from renderer.testing import snapshot

        return getattr(snapshot, name)
