"""How a result is shown: one `Summary`, drawn in a terminal, a notebook or a report."""

import codecs
import html
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_NUMERIC = re.compile(r"[-+−<≤≥]? ?(\d|inf|∞)|[–—]?$")
_SPELLINGS = {"≤": "<=", "≥": ">=", "±": "+/-", "×": "x", "·": "*", "√": "sqrt", "∞": "inf"}
_SPELLINGS |= {"°": "deg", "²": "^2", "³": "^3", "⁴": "^4", "Δ": "d"}
_SPELLINGS |= dict.fromkeys("−–—─", "-") | dict.fromkeys("µμ", "u")
# This error handler writes in ASCII what an encoding lacks, since "5 ?m" could be any length.
SPELL_OUT = "pfail.spell_out"


def _spelling(character: str) -> str:
    greek = re.fullmatch(r"GREEK \w+ LETTER (\w+)", unicodedata.name(character, ""))
    near = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _SPELLINGS.get(character) or (greek[1].lower() if greek else near or "?")


def _spell_out(error: Any) -> tuple[str, int]:
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


codecs.register_error(SPELL_OUT, _spell_out)


@dataclass(frozen=True)
class Table:
    """Rows of text. With no `header`, it is a list of labels and values."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def is_numeric(self, column: int) -> bool:
        return bool(self.header) and all(_NUMERIC.match(row[column]) for row in self.rows)


SummaryParts = Mapping[str, Table | str | Sequence[Table | str] | None]


@dataclass(frozen=True)
class Summary:
    """A title, then named parts, then warnings. All of it is plain text.

    A part is a table, a paragraph, a list of those, or None if it has nothing to show.
    """

    title: str
    parts: SummaryParts
    warnings: Sequence[str] = ()

    @property
    def blocks(self) -> list[Table | str]:
        """The tables and paragraphs of all the parts, in order."""
        return self.pick(*self.parts)

    def pick(self, *names: str) -> list[Table | str]:
        """The tables and paragraphs of the named parts."""
        parts = (self.parts[name] or () for name in names)
        return [b for part in parts for b in ([part] if isinstance(part, Table | str) else part)]


def is_verbatim(text: str) -> bool:
    """A block of several lines is there to be copied, and must not be wrapped."""
    return "\n" in text


def printable(text: str) -> str:
    """`text` without the control characters that a terminal would obey."""
    return _CONTROL.sub("\ufffd", text)


def escape(text: str) -> str:
    return html.escape(printable(text))


def print_summary(summary: Summary, console: Any) -> None:
    """Print on a `rich` console. `rich` is imported late, as importing it takes time."""
    from rich import box, table
    from rich.text import Text

    def text(value: str, style: str = "") -> Text:
        # Characters are replaced first, because that changes the widths of the columns.
        shown = printable(value).encode(console.encoding, SPELL_OUT).decode(console.encoding)
        return Text(shown, style)

    console.print(text(summary.title, "bold"))
    for block in summary.blocks:
        console.print()
        if isinstance(block, str):
            console.print(text(block), soft_wrap=is_verbatim(block))
            continue
        if block.title:
            console.print(text(block.title, "bold"))
        grid = table.Table(
            box=box.SIMPLE_HEAD if block.header else None,
            show_header=bool(block.header),
            show_edge=False,
            pad_edge=False,
        )
        for index, name in enumerate(block.header or ("", "")):
            side: Any = "right" if block.is_numeric(index) else "left"
            grid.add_column(text(name), justify=side, overflow="fold")
        for row in block.rows:
            grid.add_row(*map(text, row))
        console.print(grid)
    for warning in summary.warnings:
        console.print()
        console.print(text(f"Warning: {warning}", "yellow"))


def body_html(summary: Summary) -> str:
    """All of a summary but its title."""
    parts = [
        paragraph_html(block) if isinstance(block, str) else table_html(block)
        for block in summary.blocks
    ]
    parts += [f'<p class="warning"><b>Warning:</b> {escape(w)}</p>' for w in summary.warnings]
    return "\n".join(parts)


def paragraph_html(text: str) -> str:
    tag = "pre" if is_verbatim(text) else "p"
    return f"<{tag}>{escape(text)}</{tag}>"


def table_html(table: Table) -> str:
    sides = ["right" if table.is_numeric(i) else "left" for i in range(len(table.header) or 2)]

    def line(cells: Sequence[str], tag: str) -> str:
        inner = "".join(
            f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{inner}</tr>"

    caption = f"<caption>{escape(table.title)}</caption>" if table.title else ""
    head = f"<thead>{line(table.header, 'th')}</thead>" if table.header else ""
    return f"<table>{caption}{head}{''.join(line(row, 'td') for row in table.rows)}</table>"
