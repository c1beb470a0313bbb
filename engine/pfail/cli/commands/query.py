"""`pfail query`."""

from pathlib import Path
from typing import Annotated

import typer

from pfail.cli import design_options, output
from pfail.cli.table_options import Force
from pfail.errors import InputError

Feasible = Annotated[bool, typer.Option("--feasible", help="Only the points that meet the target.")]
Best = Annotated[
    bool, typer.Option("--best", help="Only the feasible point with the best objective.")
]
Pareto = Annotated[
    bool, typer.Option("--pareto", help="Only the front of the objective against Pf.")
]


def command(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="A sweep stored with --out.")],
    feasible: Feasible = False,
    best: Best = False,
    pareto: Pareto = False,
    target_pf: design_options.TargetPf = None,
    target_reliability: design_options.TargetReliability = None,
    target_beta: design_options.TargetBeta = None,
    minimize: design_options.Minimize = None,
    maximize: design_options.Maximize = None,
    csv: design_options.Csv = None,
    force: Force = False,
    as_json: output.Json = False,
) -> None:
    """Show a stored sweep, its feasible points, its best one or its Pareto front."""
    from pfail.analyses.resume import open_run
    from pfail.analyses.sweep.result import SweepResult

    target = design_options.target(target_pf, target_reliability, target_beta)
    if best and pareto:
        raise InputError("give only one of --best and --pareto")
    if (minimize or maximize) and not (best or pareto):
        raise InputError("an objective is for --best or --pareto; add one of them")
    design_options.check_csv(csv, force, Path(folder))
    if not isinstance(result := open_run(folder), SweepResult):
        raise InputError(f"{folder}: the folder holds a run, not a sweep")
    if best:
        result = result.best(target, minimize=minimize, maximize=maximize)
    elif feasible or target:
        result = result.feasible(target)
    if pareto:
        result = result.pareto(minimize=minimize, maximize=maximize)
    design_options.save_csv(result, csv, force)
    output.show(result, as_json)
