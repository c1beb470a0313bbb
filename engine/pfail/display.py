"""How a result shows itself: one `Summary`, drawn in a terminal, a notebook or a report."""

from __future__ import annotations

import codecs
import html
import io
import json
import math
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_NUMERIC = re.compile(r"[-+−<≤≥]? ?(\d|inf|∞)|[–—]?$")
_SPELLINGS = {"≤": "<=", "≥": ">=", "±": "+/-", "×": "x", "·": "*", "√": "sqrt", "∞": "inf"}
_SPELLINGS |= {"°": "deg", "²": "^2", "³": "^3", "⁴": "^4", "Δ": "d"}
_SPELLINGS |= dict.fromkeys("−–—─", "-") | dict.fromkeys("µμ", "u")
# The name of the error handler that spells out what an encoding lacks: "5 ?m" could be any length.
SPELT = "pfail.spelt"


def _spelling(character: str) -> str:
    greek = re.fullmatch(r"GREEK \w+ LETTER (\w+)", unicodedata.name(character, ""))
    near = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _SPELLINGS.get(character) or (greek[1].lower() if greek else near or "?")


def _spell_out(error: Any) -> tuple[str, int]:
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


codecs.register_error(SPELT, _spell_out)


@dataclass(frozen=True)
class Table:
    """Rows of text. With no `header`, it is a list of labels and values."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def is_numeric(self, column: int) -> bool:
        return bool(self.header) and all(_NUMERIC.match(row[column]) for row in self.rows)


@dataclass(frozen=True)
class Summary:
    """A title, then tables and paragraphs, then warnings. All of it is plain text."""

    title: str
    blocks: Sequence[Table | str]
    warnings: Sequence[str] = ()


class Displayable(ABC):
    """Gives a result its JSON, its text and its notebook view."""

    @abstractmethod
    def summary(self) -> Summary:
        """The result as a reader wants it."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The result under its JSON field names."""

    def to_json(self) -> str:
        """Strict JSON: null stands for NaN and the infinities."""
        return strict_json(self.to_dict())

    def __str__(self) -> str:
        from rich.console import Console

        text = io.StringIO()
        print_summary(self.summary(), Console(file=text, width=100, force_jupyter=False))
        return text.getvalue().rstrip()

    def _repr_html_(self) -> str:
        summary = self.summary()
        return f"<h4>{escape(summary.title)}</h4>{body_html(summary)}"


def strict_json(data: Any) -> str:
    return json.dumps(plain(data), indent=2, allow_nan=False)


def plain(data: Any) -> Any:
    """`data` in JSON's own types."""
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, Mapping):
        return {str(key): plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [plain(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def number(value: float | None, digits: int = 5) -> str:
    """A number to `digits` significant figures, or a dash where there is none."""
    if value is None or math.isnan(value):
        return "–"
    return re.sub(r"e\+?(-?)0*(\d)", r"e\1\2", f"{value + 0.0:.{digits}g}")


def is_verbatim(text: str) -> bool:
    """A block of several lines is there to be copied, and must not be wrapped."""
    return "\n" in text


def printable(text: str) -> str:
    """`text` without the control characters that a terminal would obey."""
    return _CONTROL.sub("\ufffd", text)


def escape(text: str) -> str:
    return html.escape(printable(text))


def print_summary(summary: Summary, console: Console) -> None:
    from rich import box, table
    from rich.text import Text

    def text(value: str, style: str = "") -> Text:
        # Spelt out before the columns are measured.
        shown = printable(value).encode(console.encoding, SPELT).decode(console.encoding)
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
