import pytest

from renderer.formats.cad import process


@pytest.fixture(autouse=True)
def lasting_child(monkeypatch):
    """Importing OpenCascade takes longer than most of these tests, so they share a child."""
    monkeypatch.setattr(process, "IDLE_SECONDS", 120.0)
