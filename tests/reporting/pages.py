"""A scenario with a closed form, and the means to read reports and figures back."""

import shlex
from html.parser import HTMLParser
from pathlib import Path

SAMPLES = Path(__file__).parents[2] / "docs" / "samples"

# β = (capacity − 300)/50, which is 3 as it stands: Pf = 1.3499e-3.
BAR = """
title = "Tie bar"
[parameters]
capacity = "450 MPa"
scatter = "30 MPa"
[variables]
stress = { dist = "normal", mean = "300 MPa", std = "scatter" }
strength = { dist = "normal", mean = "capacity", std = "40 MPa" }
[failure]
yield = "stress > strength"
"""
BAR_PF = 1.349898e-3


def bar(target="pf = 1e-2"):
    return f"""{BAR}[design]
target = {{ {target} }}
minimize = "capacity"
vary = {{ capacity = ["350 MPa", "700 MPa"] }}
"""


def drawn(axes, label):
    return [artist for artist in (*axes.lines, *axes.patches) if artist.get_label() == label]


def keys(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def rows(axes):
    return [text.get_text() for text in axes.get_yticklabels()]


def timeless(outcome):
    assert outcome.status == 0, outcome.err
    return {key: value for key, value in outcome.json.items() if key != "seconds"}


class Report(HTMLParser):
    """`texts[tag]` has the text of each element of that name, and `tags` every start tag."""

    def __init__(self, path=None, html=None):
        super().__init__()
        self.html = html or Path(path).read_text(encoding="utf-8")
        self.tags, self.texts, self._open = [], {}, []
        self.feed(self.html)
        self.text = self.texts["body"][0]
        self.headline = self.texts["h2"][0]
        self.tone = next(a["class"] for tag, a in self.tags if tag == "section").split()[-1]
        values = self.texts.get("dd", [])
        pairs = zip(values[::2], values[1::2], strict=True)
        self.figures = dict(zip(self.texts.get("dt", []), pairs, strict=True))
        self.plots = len(self.texts.get("svg", []))

    @property
    def command(self):
        """The words after `pfail`."""
        program, *words = shlex.split(self.texts["code"][0])
        assert program == "pfail"
        return words

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag != "meta":
            self._open.append((tag, []))

    def handle_endtag(self, tag):
        opened, parts = self._open.pop()
        assert opened == tag
        self.texts.setdefault(tag, []).append("".join(parts))

    def handle_data(self, data):
        for _, parts in self._open:
            parts.append(data)
