"""The verdict at the top of a page: are the targets met, how sure is that, and what governs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from pfail import verdict
from pfail.display import Table, number
from pfail.errors import InputError, shorten
from pfail.model import graph
from pfail.model.expr import node_of, unit_of
from pfail.model.model import Model
from pfail.reporting.page import Figure, Verdict
from pfail.result import Estimate, Result, estimate_of
from pfail.scenario.design_table import Brief, read_brief
from pfail.sizing.design_result import TargetCheck
from pfail.sizing.points import Points
from pfail.sizing.problem import requirements_of, slack_of

NO_TARGET, NO_MODEL = "No target is set", "The target is not known without the model"
# A first-order figure describes a sampled result while the two values of β are this close.
_NEAR_BETA = 0.25
_TONES = ("missed", "open", "met")
_MOST_SETTINGS = 8


def beta_range(estimate: Estimate) -> tuple[float | None, float | None]:
    """The 95 % interval of β. An end is None where it is unbounded, or there is no interval."""
    low, high = estimate.interval or (0.0, 0.0)
    return estimate_of("", high).beta, estimate_of("", low).beta


def describes(beta: float | None, sampled: Estimate) -> bool:
    """Whether a first-order β is near enough to the sampled one for its details to be shown."""
    low, high = beta_range(sampled)
    low, high = -math.inf if low is None else low, math.inf if high is None else high
    return beta is not None and low - _NEAR_BETA < beta < high + _NEAR_BETA


def by_likelihood(modes: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """The likeliest first. A mode with no estimate comes before them all: it may be the worst."""
    return dict(sorted(modes.items(), key=lambda m: -2 if math.isnan(m[1].pf) else -m[1].pf))


def setting_text(value: float | str, unit: str) -> str:
    return f"{value if isinstance(value, str) else number(value, 10)} {unit}".rstrip()


def settings_text(values: Mapping[str, float | str], units: Mapping[str, str]) -> str:
    """Like "d = 57 mm, span = 200 mm"."""
    parts = [f"{name} = {setting_text(value, units[name])}" for name, value in values.items()]
    return ", ".join(parts[:_MOST_SETTINGS] + ["…"] * (len(parts) > _MOST_SETTINGS))


def judge(result: Result, model: Model | None) -> tuple[Verdict, list[Table]]:
    """A run against its scenario's [design] table; and a table of the targets, if several."""
    figures, brief = key_figures(result, model), read_brief(model) if model else Brief()
    chosen = {*brief.vary, *(model._overrides if model else ())}
    values = {name: value for name, value in result.parameters.items() if name in chosen}
    place = f"At {settings_text(values, result.units)}. " * bool(values)
    caveat = _analytic(result) if result.interval is None else ""
    if not model:
        return Verdict("neutral", NO_MODEL, caveat, figures), []
    try:
        checks = _checks(result, model, brief)
    except InputError as error:
        return Verdict("open", "The target cannot be applied", f"[design] {error}", figures), []
    if not checks:
        detail = place + (caveat or "A target goes into the scenario's [design] table.")
        return Verdict("neutral", NO_TARGET, detail, figures), []
    tone, headline, detail = standing(checks, _broken(model, brief))
    tables = [_table(checks)] * (len(checks) > 1)
    return Verdict(tone, headline, place + detail, figures), tables


def standing(checks: Sequence[TargetCheck], broken: Sequence[str]) -> tuple[str, str, str]:
    """The tone, headline and detail, by the worst of the checks. `broken` are constraints."""
    worst = min(checks, key=lambda check: _TONES.index(_tone(check)))
    tone, estimate, target = _tone(worst), worst.estimate, worst.target
    whose = "" if worst.kind == "system" else f" of the {worst.kind} {shorten(worst.name)}"
    detail = f"The target{whose} is {target}. "
    if math.isnan(estimate.pf):
        headline, detail = "No verdict", detail + "The method gave no figure for it."
    elif estimate.interval is None:
        headline = "Target met" if tone == "met" else f"Target{whose} not met"
        headline, detail = f"{headline} by an analytic figure only", detail + _analytic(estimate)
        tone = "open" if tone == "met" else tone
    elif tone == "met":
        headline, detail = "Target met", detail + "The whole 95 % interval is within it."
        detail += " The other targets are met too." * (len(checks) > 1)
    elif tone == "missed":
        headline = f"Target{whose} not met"
        detail += (
            f"The whole 95 % interval is above it, and Pf is {_times(estimate.pf / target.pf)}."
        )
    else:
        headline = f"Undecided: the interval straddles the target{whose}"
        side = "within" if estimate.pf <= target.pf else "above"
        detail += f"The estimate is {side} it" if estimate.pf else "No sample failed"
        detail += ", but the 95 % interval has values on both sides. More samples narrow it."
        detail += " `pfail design` samples an element as a whole." * (worst.kind == "element")
    if broken:
        detail += f" These constraints do not hold: {shorten('; '.join(broken), 300)}."
        return "missed", headline if tone == "missed" else "A constraint is broken", detail
    return tone, headline, detail


def key_figures(result: Result, model: Model | None) -> list[Figure]:
    low, high = beta_range(result)
    pf, beta = verdict.probability(result.pf), verdict.beta(result.beta)
    reliability = verdict.reliability(result.reliability, result.pf)
    pf_note, beta_note = "analytic, with no error bar", ""
    if result.interval:
        pf_note = f"95 %: {verdict.interval(result)}"
        if low is not None and high is not None:
            beta_note = f"95 %: {verdict.beta(low)} to {verdict.beta(high)}"
        if result.pf == 0:
            bound = result.interval[1]
            pf, pf_note = f"< {verdict.probability(bound)}", "95 % bound: no sample failed"
            beta = "–" if low is None else f"> {low:.3f}"
            reliability = f"> {verdict.reliability(1 - bound, bound)}"
    return [
        Figure("Failure probability Pf", pf, pf_note),
        Figure("Reliability index β", beta, beta_note),
        Figure("Reliability", reliability),
        _governing(result, model),
    ]


def _checks(result: Result, model: Model, brief: Brief) -> list[TargetCheck]:
    if brief.target:
        wanted = [(r.name, r.kind, r.target, r.modes) for r in requirements_of(model, brief)]
    else:
        wanted = [(name, "mode", target, (name,)) for name, target in brief.mode_targets.items()]
    checks = []
    for name, kind, target, modes in wanted:
        estimate = result if kind == "system" else _any_of(result.modes[mode] for mode in modes)
        checks.append(TargetCheck(name, kind, target, estimate, target.is_met_by(estimate)))
    return checks


def _broken(model: Model, brief: Brief) -> list[str]:
    """The constraints that do not hold, with the tolerance that a design has."""
    if not (brief.constraints and model.parameters):
        return []
    name, parameter = next(iter(model.parameters.items()))
    value = model._values([parameter])[0] / unit_of(parameter).factor
    here = Points(model, {name: np.array([value])}, check=False)
    slacks = here.values([slack_of(node_of(c), here) for c in brief.constraints.values()])[:, 0]
    return [name for name, slack in zip(brief.constraints, slacks, strict=True) if not slack >= 0]


def _any_of(estimates: Iterable[Estimate]) -> Estimate:
    """Whatever their dependence, that is between the likeliest of them and their sum."""
    first, *others = modes = list(estimates)
    if not others:
        return first
    ends = [mode.interval for mode in modes if mode.interval]
    low, high = max((end[0] for end in ends), default=0), min(sum(end[1] for end in ends), 1)
    pf = min(sum(mode.pf for mode in modes), 1)
    return estimate_of(first.method, pf, interval=(low, high) if ends else None)


def _tone(check: TargetCheck) -> str:
    estimate = check.estimate
    low = estimate.interval[0] if estimate.interval else estimate.pf
    return "met" if check.met else "missed" if low > check.target.pf else "open"


def _table(checks: Sequence[TargetCheck]) -> Table:
    rows = [
        (
            check.name if check.kind == "system" else f"{check.kind} {check.name}",
            verdict.probability(check.target.pf),
            verdict.interval(check.estimate)
            if check.estimate.interval
            else verdict.probability(check.estimate.pf),
            {"met": "yes", "missed": "NO", "open": "undecided"}[_tone(check)],
        )
        for check in checks
    ]
    return Table("", ("Target of", "Allowed Pf", "Pf", "Met"), rows)


def _times(ratio: float) -> str:
    return (
        f"{verdict.percent(ratio - 1)} too high"
        if ratio < 2
        else f"{number(ratio, 3)} times as high"
    )


def _analytic(estimate: Estimate) -> str:
    return (
        f"{estimate.method.upper()} is an approximation with no error bar, and can err on the "
        "unsafe side; confirm it by sampling."
    )


def _governing(result: Result, model: Model | None) -> Figure:
    """Only in a series system does the likeliest mode surely govern."""
    label, modes = "Likeliest mode", dict(result.modes)
    if model:
        nodes = {node_of(mode) for mode in model.failure.values()}
        used = set(graph.walk([node_of(model.system)], lambda node: node not in nodes))
        modes = {n: mode for n, mode in modes.items() if node_of(model.failure[n]) in used} or modes
        if all(node in nodes or node.op == "or" for node in used):
            label = "Governing mode"
    (name, first), *others = by_likelihood(modes).items()
    if not others:
        return Figure(label, name, "the only mode" if len(result.modes) == 1 else "", is_name=True)
    if math.isnan(first.pf):
        return Figure(label, "unknown", f"{shorten(name, 30)} has no estimate")
    if not first.pf:
        return Figure(label, "unknown", "no mode was seen to fail")
    floor = first.interval[0] if first.interval else 0.999 * first.pf
    rivals = [n for n, mode in others if (mode.interval[1] if mode.interval else mode.pf) >= floor]
    note = f"Pf {verdict.probability(first.pf)}"
    if rivals:
        who = shorten(rivals[0], 30) if len(rivals) == 1 else f"{len(rivals):,} others"
        note += f"; {who} may be as likely"
    return Figure(label, name, note, is_name=True)
