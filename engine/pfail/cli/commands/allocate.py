"""`pfail allocate`."""

from typing import Annotated

import typer

from pfail.cli import output
from pfail.errors import InputError


def _option(metavar: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=metavar, help=text, show_default=False)


# Probabilities are read as text: a float has no room for the digits after twelve nines.
def command(
    system: Annotated[str | None, _option("R", "The system's reliability, to share out.")] = None,
    system_pf: Annotated[str | None, _option("P", "The same, as a failure probability.")] = None,
    element: Annotated[
        list[str] | None, _option("R", "An element's reliability. Repeat it for unequal ones.")
    ] = None,
    element_pf: Annotated[
        list[str] | None, _option("P", "The same, as a failure probability.")
    ] = None,
    elements: Annotated[str | None, _option("N", "The number of equal elements.")] = None,
    weights: Annotated[
        str | None, _option("W,W,...", "The ratios of the elements' failure rates, like 2,1,1.")
    ] = None,
    parallel: Annotated[
        bool,
        typer.Option("--parallel/--series", help="The system fails with all elements, or any."),
    ] = False,
    as_json: output.Json = False,
) -> None:
    """Find the elements' reliability from the system's, or the reverse."""
    from pfail.analyses.allocation import allocate

    if sum(bool(given) for given in (system, system_pf, element, element_pf)) != 1:
        raise InputError("give exactly one of --system, --system-pf, --element and --element-pf")
    result = allocate(
        system=system,
        system_pf=system_pf,
        element=element or None,
        element_pf=element_pf or None,
        elements=elements,
        weights=None if weights is None else weights.split(","),
        arrangement="parallel" if parallel else "series",
    )
    output.show(result, as_json)
