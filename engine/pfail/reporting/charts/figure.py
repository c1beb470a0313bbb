"""The figure that every plot returns. Importing this module imports matplotlib."""

import io
import re
import threading
import warnings
from collections.abc import Callable

import matplotlib
from matplotlib.figure import Figure

from pfail.results.display import escape

# Matplotlib takes these only from its global settings, so they are set while a plot is drawn.
_SETTINGS = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "svg.fonttype": "none",
    "svg.hashsalt": "pfail",
}
_SETTINGS_LOCK = threading.RLock()


class Chart(Figure):
    """A Figure with a `caption` that says how to read it."""

    caption = ""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def inline_svg(plot: Callable[[], Chart]) -> tuple[str, str]:
    """The plot in pfail's own style as an SVG element with selectable text, and its caption."""
    image = io.StringIO()
    with _SETTINGS_LOCK, matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)  # type: ignore[arg-type]
        # The browser draws the letters, with fonts that matplotlib may not have.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        chart = plot()
        nothing = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        chart.savefig(image, format="svg", metadata=nothing)
    tag = re.search(r'<svg [^>]*(viewBox="[^"]*")[^>]*>', image.getvalue())
    assert tag
    # The groups' ids would repeat from plot to plot, and nothing refers to them.
    body = re.sub(r'<g id="[^"]*"', "<g", image.getvalue()[tag.end() :])
    return f'<svg {tag[1]} role="img" aria-label="{escape(chart.caption)}">{body}', chart.caption
