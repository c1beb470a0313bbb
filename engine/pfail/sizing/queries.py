"""Questions to a sweep's table, which need no new samples."""

from __future__ import annotations

from typing import Any

import numpy as np

from pfail.errors import AnalysisError, InputError
from pfail.model import expr
from pfail.model.expr import label_of, node_of, unit_of
from pfail.model.model import Model
from pfail.model.symbols import Parameter
from pfail.model.units import parse_unit
from pfail.scenario.design_table import Brief, read_brief
from pfail.sizing.layout import OBJECTIVE, OK
from pfail.sizing.points import Points, slack_of
from pfail.sizing.sweep_result import SweepResult


def feasible(sweep: SweepResult, target: Any) -> SweepResult:
    brief, points = _setting(sweep, target=target)
    meets, notes = _meeting(sweep, brief, points)
    return sweep._subset(np.flatnonzero(meets), notes=(*sweep.notes, *notes))


def best(sweep: SweepResult, target: Any, minimize: Any, maximize: Any) -> SweepResult:
    brief, points = _setting(sweep, target=target, minimize=minimize, maximize=maximize)
    (meets, notes), (values, order) = _meeting(sweep, brief, points), _ranked(sweep, brief, points)
    sweep = sweep._subset(slice(None), more={OBJECTIVE: values})
    if (chosen := order[meets[order]][:1]).size:
        return sweep._subset(chosen, notes=(*sweep.notes, *notes, f"The best to {_goal(brief)}."))
    safest = order[np.argsort(_highest(sweep, "")[order], kind="stable")[:1]]
    raise AnalysisError(
        f"no point of the sweep meets the target of {brief.target} and all else that is asked"
        + "; the safest is shown" * bool(safest.size),
        sweep._subset(safest),
    )


def pareto(sweep: SweepResult, minimize: Any, maximize: Any) -> SweepResult:
    brief, points = _setting(sweep, minimize=minimize, maximize=maximize)
    values, order = _ranked(sweep, brief, points)
    risks = _risks(sweep)[order]
    front = order[risks < np.minimum.accumulate(np.append(np.inf, risks))[:-1]]
    note = f"The Pareto front: no other point is as good both in Pf and to {_goal(brief)}."
    return sweep._subset(front, more={OBJECTIVE: values[front]}, notes=(*sweep.notes, note))


def _setting(sweep: SweepResult, **given: Any) -> tuple[Brief, Points]:
    model = sweep.model or _stand_in(sweep)
    settings = {}
    for name in sweep.varied if sweep.model else sweep.units:
        parameter, values = model.parameters[name], sweep.values(name)
        settings[name] = (
            np.array([*map(parameter.position, values)]) if parameter.choices else values
        )
    return read_brief(model, **given), Points(model, settings, check=False)


def _stand_in(sweep: SweepResult) -> Model:
    """The parameters alone, of a stored sweep whose model needs Python code."""
    symbols: list[Any] = []
    for name, unit in sweep.units.items():
        if sweep.values(name).dtype.kind == "f":
            symbols.append(Parameter(name, expr.quantity(1.0, parse_unit(unit))))
        else:
            choices = list(dict.fromkeys(sweep.values(name).tolist())) or [""]
            symbols.append(Parameter(name, choices[0], choices=choices))
    return Model(expr.compare(1, "<", 0), symbols=symbols)


def _allowed(sweep: SweepResult, brief: Brief, points: Points) -> np.ndarray:
    """The points that have an answer, and keep the constraints."""
    slacks = points.values(slack_of(node_of(c), points) for c in brief.constraints.values())
    return np.asarray((sweep.columns["status"] == OK) & (slacks >= 0).all(axis=0))


def _meeting(sweep: SweepResult, brief: Brief, points: Points) -> tuple[np.ndarray, list[str]]:
    if brief.target is None:
        raise InputError("there is no target; give one, as with --target-pf 1e-6")
    targets = {"": brief.target} | {f"{mode}.": t for mode, t in brief.mode_targets.items()}
    meets = _allowed(sweep, brief, points)
    may = meets.copy()
    for prefix, target in targets.items():
        meets &= _highest(sweep, prefix) <= target.pf
        may &= np.fmin(sweep.columns[f"{prefix}pf_low"], sweep.columns[f"{prefix}pf"]) <= target.pf
    more = " and the rest of [design]" * bool(brief.constraints or brief.mode_targets)
    notes = [f"{meets.sum():,} of {sweep.count:,} points meet {brief.target}{more}."]
    if doubtful := int((may & ~meets).sum()):
        notes.append(f"{doubtful:,} more may: a target lies within their intervals.")
    if brief.allocate:
        notes.append("The shares of the elements are not checked: a sweep has no figures for them.")
    return meets, notes


def _ranked(sweep: SweepResult, brief: Brief, points: Points) -> tuple[np.ndarray, np.ndarray]:
    """The objective in its unit; and the allowed points, best first, and then safest first."""
    if brief.objective is None:
        raise InputError("there is no objective; give one, as with --minimize d")
    exact = points.values([node_of(brief.objective)])[0] / unit_of(brief.objective).factor
    values = np.array([float(f"{value:.13g}") for value in exact])
    order = np.lexsort((_risks(sweep), values if brief.goal == "minimize" else -values))
    return values, order[(_allowed(sweep, brief, points) & np.isfinite(values))[order]]


def _highest(sweep: SweepResult, prefix: str) -> np.ndarray:
    return np.fmax(sweep.columns[f"{prefix}pf_high"], sweep.columns[f"{prefix}pf"])


def _risks(sweep: SweepResult) -> np.ndarray:
    """Pf, but where no sample failed, only its upper bound is known."""
    return np.where(sweep.columns["pf"] == 0, _highest(sweep, ""), sweep.columns["pf"])


def _goal(brief: Brief) -> str:
    assert brief.objective is not None
    unit = f" [{brief.objective.unit}]" * bool(brief.objective.unit)
    return f"{brief.goal} {label_of(brief.objective) or 'the objective'}{unit}"
