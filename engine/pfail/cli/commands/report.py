"""`pfail report`."""

import os
from typing import Annotated

import typer

from pfail.cli import arguments, output
from pfail.results import Displayable, strict_json
from pfail.results.display import printable

_HELP = "Where to write the page. By default, DIR/report.html."
Page = Annotated[
    str | None,
    typer.Option("--out", "--report", metavar="FILE.html", help=_HELP, show_default=False),
]


def command(
    folder: arguments.StoredFolder, path: Page = None, as_json: output.Json = False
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
