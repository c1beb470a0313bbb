"""The options that state a target and an objective."""

from __future__ import annotations

from typing import Annotated, Any

from pfail.cli.arguments import _option
from pfail.errors import InputError

TargetPf = Annotated[
    str | None, _option("--target-pf", "P", "The greatest acceptable Pf, like 1e-6.")
]
TargetReliability = Annotated[
    str | None, _option("--target-reliability", "R", "The same, as a reliability.")
]
TargetBeta = Annotated[str | None, _option("--target-beta", "B", "The same, as an index β.")]
Minimize = Annotated[
    str | None, _option("--minimize", "FORMULA", "The objective: a formula of the parameters.")
]
Maximize = Annotated[str | None, _option("--maximize", "FORMULA", "An objective to maximise.")]
Csv = Annotated[str | None, _option("--csv", "FILE", "Write the points as CSV.")]


def target(pf: str | None, reliability: str | None, beta: str | None) -> Any:
    """The `target` argument of a Python call."""
    from pfail.sizing.targets import read_target

    given = {"pf": pf, "reliability": reliability, "beta": beta}
    if not (given := {form: text for form, text in given.items() if text is not None}):
        return None
    if len(given) > 1:
        raise InputError("give only one of --target-pf, --target-reliability and --target-beta")
    try:
        return read_target(given)
    except InputError as error:
        raise InputError(*(f"--target-{problem}" for problem in error.problems)) from None
