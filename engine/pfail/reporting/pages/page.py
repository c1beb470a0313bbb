"""The content of a report, and how it becomes one self-contained HTML file."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import TYPE_CHECKING

from pfail.errors import PfailError, shorten
from pfail.results import Table
from pfail.results.display import escape, paragraph_html, table_html
from pfail.version import __version__

if TYPE_CHECKING:
    from pfail.reporting.charts.figure import Chart

# Every report starts with this. A file that starts otherwise must not be replaced.
SIGNATURE = '<!DOCTYPE html>\n<html lang="en" data-generator="pfail">'
# With this policy the page can neither run nor fetch anything, even if the escaping has a fault.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
MOST_ROWS = 200
_MOST_WARNINGS, _CELL_LENGTH, _TEXT_LENGTH = 40, 600, 20_000


@dataclass(frozen=True)
class Figure:
    """One of the few numbers, or names, that a reader sees first."""

    label: str
    value: str
    note: str = ""
    is_name: bool = False


@dataclass(frozen=True)
class Verdict:
    """`tone` is "met", "missed", "open" or "neutral". `sizes` are the dimensions found, if any."""

    tone: str
    headline: str
    detail: str = ""
    figures: Sequence[Figure] = ()
    sizes: Sequence[Figure] = ()


@dataclass(frozen=True)
class Plot:
    """`name` is used in the note that replaces the plot if it cannot be drawn."""

    name: str
    draw: Callable[[], Chart]


@dataclass(frozen=True)
class Code:
    """Text to be copied as it is."""

    text: str


PageBlock = Table | str | Plot | Code


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[PageBlock]


@dataclass(frozen=True)
class Page:
    """`kind` says what work this was. All is plain text until `html` escapes it."""

    kind: str
    title: str
    verdict: Verdict
    warnings: Sequence[str]
    sections: Sequence[Section]

    def cut_short(self, headline: str, why: str) -> Page:
        """The page of interrupted or failed work. It keeps its figures, not its verdict."""
        detail = f"{why.rstrip('.')}."
        if self.verdict.figures:
            detail += " The figures on this page are provisional, and no verdict rests on them."
        verdict = Verdict("open", headline, detail, self.verdict.figures)
        return dataclasses.replace(self, verdict=verdict)

    def html(self, written: str) -> str:
        style = resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8")
        title = escape(shorten(self.title, 300))
        parts = [
            SIGNATURE,
            '<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body>",
            f"<header><p>{escape(self.kind)} · pfail {__version__} · {escape(written)}</p>",
            f"<h1>{title}</h1></header>",
            _verdict(self.verdict, len(self.warnings)),
            _warnings(self.warnings),
            *(_section(section) for section in self.sections if section.blocks),
            "</body>\n</html>\n",
        ]
        return "\n".join(parts)


def _verdict(verdict: Verdict, warnings: int) -> str:
    warned = verdict.tone == "met" and warnings > 0
    caveat = f", with {warnings:,} warning{'s' * (warnings > 1)}" if warned else ""
    rows = "".join(
        f'<dl class="{kind}">{"".join(map(_figure, figures))}</dl>'
        for kind, figures in (("sizes", verdict.sizes), ("figures", verdict.figures))
        if figures
    )
    return (
        f'<section class="verdict {verdict.tone}"><div><h2>{escape(verdict.headline)}{caveat}</h2>'
        f"<p>{escape(_cut(verdict.detail, 3000))}</p></div>{rows}</section>"
    )


def _figure(figure: Figure) -> str:
    kind, value = "name" if figure.is_name else "value", escape(shorten(figure.value, 100))
    return (
        f'<div><dt>{escape(figure.label)}</dt><dd class="{kind}">{value}</dd>'
        f"<dd>{escape(shorten(figure.note, 200))}</dd></div>"
    )


def _warnings(warnings: Sequence[str]) -> str:
    shown = [_cut(warning, 2000) for warning in warnings[:_MOST_WARNINGS]]
    if more := len(warnings) - len(shown):
        shown.append(f"and {more:,} more, which --json lists")
    return "\n".join(f'<p class="warning"><b>Warning:</b> {escape(text)}</p>' for text in shown)


def _section(section: Section) -> str:
    blocks = "\n".join(map(_block, section.blocks))
    return f"<section><h2>{escape(section.title)}</h2>\n{blocks}</section>"


def _block(block: PageBlock) -> str:
    if isinstance(block, str):
        return paragraph_html(_cut(block, _TEXT_LENGTH))
    if isinstance(block, Code):
        return f"<pre><code>{escape(block.text)}</code></pre>"
    return _plot(block) if isinstance(block, Plot) else _table(block)


def _table(table: Table) -> str:
    rows = [[_cut(cell, _CELL_LENGTH) for cell in row] for row in table.rows[:MOST_ROWS]]
    kind = "table" + " long" * (len(rows) > 15) + " pairs" * (not table.header)
    html = f'<div class="{kind}">{table_html(Table(table.title, table.header, rows))}</div>'
    if len(rows) < len(table.rows):
        html += f'<p class="note">These are the first {len(rows)} of {len(table.rows):,} rows.</p>'
    return html


def _plot(plot: Plot) -> str:
    from pfail.reporting.charts.figure import inline_svg

    try:
        svg, caption = inline_svg(plot.draw)
    except Exception as error:
        # A model's Python functions may raise anything. The rest of the page is still valid.
        cause = error if isinstance(error, PfailError) else f"{type(error).__name__}: {error}"
        note = f"No plot of {shorten(plot.name)}: {shorten(cause, 400)}"
        return f'<p class="note">{escape(note)}</p>'
    return f"<figure>{svg}<figcaption>{escape(caption)}</figcaption></figure>"


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[:length]}… (cut short)"
