"""`pfail examples`."""

import io
import sys
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from pfail.cli import output
from pfail.errors import InputError, unknown
from pfail.results import Displayable, Summary, Table, strict_json


@dataclass(frozen=True)
class _Listing(Displayable):
    titles: dict[str, str]

    def summary(self) -> Summary:
        table = Table("", ("Name", "Study"), list(self.titles.items()))
        usage = "Run one with: pfail run NAME\nStart from one with: pfail examples NAME > mine.toml"
        return Summary("Shipped examples", {"examples": table, "usage": usage})

    def to_dict(self) -> dict[str, Any]:
        return {"examples": [{"name": name, "title": t} for name, t in self.titles.items()]}


def command(
    name: Annotated[str | None, typer.Argument(help="Print this example's file.")] = None,
    as_json: output.Json = False,
) -> None:
    """List the shipped scenarios, or print one."""
    from pfail.scenario.source import read_source, shipped

    paths = shipped()
    if name is None:
        titles = {name: read_source(path).tables()["title"] for name, path in paths.items()}
        output.show(_Listing(titles), as_json)
        return
    if name not in paths:
        raise InputError(unknown("example", name, paths))
    text = read_source(paths[name]).text
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # It is on its way to a scenario file.
    print(strict_json({"name": name, "text": text}) if as_json else text.rstrip("\n"))
