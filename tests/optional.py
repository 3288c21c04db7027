"""A pytest plugin: on Windows, a test that needs a package which is not installed is skipped.

Windows is tested under Wine with few of the development packages. Elsewhere their absence fails.
"""

import re
import sys

import pytest

PACKAGES = (
    *("IPython", "OCP", "anywidget", "bezier", "build123d", "cadquery", "matplotlib"),
    *("nbclient", "nbformat", "playwright", "resvg_py", "rhino3dm", "splinepy"),
)
_ABSENT = re.compile(
    rf"No module named '({'|'.join(PACKAGES)})'|this needs \w+: pip install .bezview\[\w+\]."
)


def _skip_if_absent():
    report = yield
    if sys.platform == "win32" and report.failed:
        errors = "".join(re.findall(r"^E .*", report.longreprtext, re.MULTILINE))
        if found := _ABSENT.search(errors):
            report.outcome, report.longrepr = "skipped", (report.fspath, 1, found[0])
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return (yield from _skip_if_absent())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return (yield from _skip_if_absent())
