import gc
import os

import pytest

gc.set_threshold(50_000)  # collecting among the libraries' many objects slows every test that draws


def pytest_collectstart(collector):
    """nbval compares a checked cell's text, but not progress on standard error nor a table's HTML."""
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr", "text/html")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """CI has the reference files and a browser, so a skip there means that something went untested."""
    report = yield
    if report.skipped and os.environ.get("MSELIB_NO_SKIPS") and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"Skipped in CI: {report.longrepr[-1]}"
    return report
