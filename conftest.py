def pytest_collectstart(collector):
    """nbval compares a checked cell's text, but not progress on standard error nor a table's HTML."""
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr", "text/html")
