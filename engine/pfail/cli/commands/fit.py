"""`pfail fit`: distributions from a column of readings."""

from __future__ import annotations

from typing import Annotated, Any

from pfail.cli import output
from pfail.cli.report_option import reported
from pfail.cli.table_options import Column, File, Unit, reads_table, text_option
from pfail.display import Displayable


@reported
@reads_table
def command(
    file: File,
    column: Column = None,
    unit: Unit = None,
    law: Annotated[list[str] | None, text_option("Fit this law only; may be repeated.")] = None,
    lower: Annotated[str | None, text_option("The lower limit.", "VALUE")] = None,
    upper: Annotated[str | None, text_option("The upper limit.", "VALUE")] = None,
    resolution: Annotated[
        str | None, text_option("The gauge's step, if not as the readings show; 0: none.", "VALUE")
    ] = None,
    name: Annotated[str | None, text_option("The variable's name in the scenario line.")] = None,
    as_json: output.Json = False,
    **table: Any,
) -> Displayable:
    """Fit distributions to a column of measurements."""
    from pfail.data import fit

    result = fit(
        file,
        column=column,
        unit=unit,
        laws=law,
        lower=lower,
        upper=upper,
        resolution=resolution,
        name=name,
        **table,
    )
    output.show(result, as_json)
    return result
