"""`pfail fit-sn`: an S-N curve from fatigue tests."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from pfail.cli import output
from pfail.cli.report_option import reported
from pfail.cli.table_options import File, Unit, reads_table, text_option
from pfail.display import Displayable


@reported
@reads_table
def command(
    file: File,
    stress_column: Annotated[str | None, text_option("The column of stresses.")] = None,
    cycles_column: Annotated[str | None, text_option("The column of cycles.")] = None,
    runout_column: Annotated[str | None, text_option("The column of outcomes.")] = None,
    runout_value: Annotated[str | None, text_option("What marks a run-out there.", "TEXT")] = None,
    runout_cycles: Annotated[
        float | None, text_option("Tests that reached this many cycles are run-outs.", "N")
    ] = None,
    unit: Unit = None,
    endurance: Annotated[bool, typer.Option(help="Look for an endurance limit.")] = True,
    as_json: output.Json = False,
    **table: Any,
) -> Displayable:
    """Fit an S-N curve to fatigue tests, run-outs included."""
    from pfail.data import fit_sn

    result = fit_sn(
        file,
        stress_column=stress_column,
        cycles_column=cycles_column,
        runout_column=runout_column,
        runout_value=runout_value,
        runout_cycles=runout_cycles,
        unit=unit,
        endurance=endurance,
        **table,
    )
    output.show(result, as_json)
    return result
