"""`pfail roundness`: size, ovality and taper from readings round and along parts."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from pfail.cli import output
from pfail.cli.report_option import reported
from pfail.cli.table_options import File, Force, Unit, check_outputs, reads_table, text_option
from pfail.display import Displayable


@reported
@reads_table
def command(
    file: File,
    harmonic: Annotated[
        int | None, text_option("Lobes round a part: 2, ovality, by default; 0 for none.", "K")
    ] = None,
    centre: Annotated[
        str | None, text_option("The axial position at which to give the radius.", "VALUE")
    ] = None,
    unit: Unit = None,
    angle_unit: Annotated[str | None, text_option("deg or rad.", "UNIT")] = None,
    name: Annotated[str, text_option("The start of each variable's name.")] = "",
    part_column: Annotated[str | None, text_option("The column that names the part.")] = None,
    angle_column: Annotated[str | None, text_option("The column of angles.")] = None,
    position_column: Annotated[str | None, text_option("The column of axial positions.")] = None,
    radius_column: Annotated[str | None, text_option("The column of radii.")] = None,
    diameter_column: Annotated[str | None, text_option("The column of diameters.")] = None,
    out: Annotated[Path | None, text_option("Write each part's form as CSV.", "FILE")] = None,
    force: Force = False,
    as_json: output.Json = False,
    **table: Any,
) -> Displayable:
    """Fit size, ovality and taper to roundness readings."""
    from pfail.data import roundness

    check_outputs(file, force, out)
    result = roundness(
        file,
        harmonic=harmonic,
        centre=centre,
        unit=unit,
        angle_unit=angle_unit,
        name=name,
        part_column=part_column,
        angle_column=angle_column,
        position_column=position_column,
        radius_column=radius_column,
        diameter_column=diameter_column,
        **table,
    )
    if out:
        result.save(out, overwrite=force)
    output.show(result, as_json)
    return result
