"""`pfail rainflow`: a load spectrum from a history."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from pfail.cli import output
from pfail.cli.report_option import reported
from pfail.cli.table_options import (
    Column,
    File,
    Force,
    Unit,
    check_outputs,
    reads_table,
    text_option,
)
from pfail.display import Displayable


@reported
@reads_table
def command(
    file: File,
    column: Column = None,
    unit: Unit = None,
    levels: Annotated[int, typer.Option(help="The most levels in the spectrum.", metavar="N")] = 64,
    repeat: Annotated[
        bool, typer.Option("--repeat", help="The history recurs, which closes its residual.")
    ] = False,
    mean_sensitivity: Annotated[
        float, text_option("Add this share of a tensile mean to each amplitude.", "M")
    ] = 0.0,
    out: Annotated[Path | None, text_option("Write the spectrum as CSV.", "FILE")] = None,
    cycles: Annotated[
        Path | None, text_option("Write every cycle's range and mean as CSV.", "FILE")
    ] = None,
    force: Force = False,
    as_json: output.Json = False,
    **table: Any,
) -> Displayable:
    """Count the cycles of a load history (ASTM E1049)."""
    from pfail.data import rainflow

    check_outputs(file, force, out, cycles)
    result = rainflow(
        file,
        column=column,
        unit=unit,
        levels=levels,
        repeat=repeat,
        mean_sensitivity=mean_sensitivity,
        **table,
    )
    if out:
        result.spectrum.save(out, overwrite=force)
    if cycles:
        result.save_cycles(cycles, overwrite=force)
    output.show(result, as_json)
    return result
