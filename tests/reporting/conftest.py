import pytest

from pfail.reporting.pages import page


@pytest.fixture
def no_plots(monkeypatch):
    """For tests of a page's words: drawing is most of a report's time."""
    monkeypatch.setattr(page, "_plot", lambda plot: f"<p>[{page.escape(plot.name)}]</p>")
