"""`pfail report`."""

import os
from typing import Annotated

import typer

from pfail.cli import output
from pfail.results import Displayable, strict_json
from pfail.results.display import printable


def command(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="A folder written with --out.")],
    path: Annotated[
        str | None,
        typer.Option(
            "--out",
            "--report",
            metavar="FILE.html",
            help="Where to write the page. By default, DIR/report.html.",
            show_default=False,
        ),
    ] = None,
    as_json: output.Json = False,
) -> None:
    """Write a self-contained page on a stored run or sweep, finished or not."""
    from pfail.analyses.resume import open_run
    from pfail.reporting.report import write

    stored = open_run(folder)
    result = stored if isinstance(stored, Displayable) else stored.result
    if path is None:
        path = "report.html" if "://" in folder else os.path.join(folder, "report.html")
    verdict = write(folder, path).verdict
    if as_json:
        # Joined as text: a large sweep writes its own JSON, in a fraction of the memory.
        more = strict_json({"report": path, "verdict": verdict.headline}).removeprefix("{")
        print(f"{result.to_json().removesuffix('}').rstrip()},{more}")
    else:
        output.show(result, as_json)
        print(printable(f"\n{verdict.headline}. Report: {path}"))
