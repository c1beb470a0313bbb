"""`pfail resume`."""

from typing import Annotated, Any

import typer

from pfail.cli.arguments import analysis
from pfail.cli.report_option import reported
from pfail.results import Displayable


@reported
@analysis("samples cov threads workers scheduler")
def command(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="A folder written with --out.")],
    **options: Any,
) -> Displayable:
    """Finish a stored run, or extend it with a new --samples or --cov."""
    from pfail.analyses.resume import resume

    return resume(folder, **options)
