"""The immutable result of a design."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pfail import verdict
from pfail.display import Displayable, Summary, Table, number
from pfail.model.model import Model
from pfail.result import Estimate, Result, as_data
from pfail.scenario.design_table import Brief
from pfail.scenario.targets import Target

Setting = float | str
# What ends a window where nothing in the model does.
BOUND = "bound"
_IN_JSON = (
    *("design", "objective", "target", "met", "targets", "constraints", "bounds", "windows"),
    *("on_bound", "seed", "seconds", "notes", "warnings"),
)
_VERIFIED_IN_JSON = ("method", "pf", "reliability", "beta", "interval", "cov", "samples", "seed")


@dataclass(frozen=True)
class Window:
    """From `low` to `high` a parameter meets every target, with the others at their design values.

    `low_limit` and `high_limit` say what governs beyond each end: a mode's name, a constraint,
    "impossible" where the model has no value, or "bound" at the end of the range.
    """

    low: Setting
    high: Setting
    low_limit: str
    high_limit: str


@dataclass(frozen=True)
class Objective:
    """`goal` is "minimize" or "maximize". `value` is that at the design, in `unit`."""

    goal: str
    formula: str
    value: float
    unit: str


@dataclass(frozen=True)
class TargetCheck:
    """How the design stands against one target. `kind` is "system", "element" or "mode"."""

    name: str
    kind: str
    target: Target
    estimate: Estimate
    met: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class DesignResult(Displayable):
    """`design` has each varied parameter in its declared unit, and `model` is set to it.

    `result` is by the method that was asked for, and `verified` is from fresh samples: they are
    the same unless that method is analytic. `met` says whether the samples confirm every target.
    `bounds` are the ends of each range, and `choices` the values of a stepped or listed parameter.
    """

    design: Mapping[str, Setting]
    objective: Objective
    target: Target
    met: bool
    result: Result
    verified: Result
    targets: tuple[TargetCheck, ...]
    constraints: Mapping[str, bool]
    bounds: Mapping[str, tuple[Setting, Setting]]
    choices: Mapping[str, tuple[Setting, ...]]
    windows: Mapping[str, tuple[Window, ...]]
    on_bound: Mapping[str, str]
    model: Model = field(compare=False)
    seconds: Mapping[str, float] = field(default_factory=dict, compare=False)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # That of the whole design. A verification that had to be done again has the next one.
    seed: int = 0
    _brief: Brief = field(default_factory=Brief, compare=False)

    @property
    def title(self) -> str:
        return self.result.title

    @property
    def units(self) -> dict[str, str]:
        return {name: self.result.units[name] for name in self.design}

    def __repr__(self) -> str:
        return f"<DesignResult {dict(self.design)}: pf={self.verified.pf:.5g}, met={self.met}>"

    def to_dict(self) -> dict[str, Any]:
        own = {name: as_data(getattr(self, name)) for name in _IN_JSON}
        verified = {name: as_data(getattr(self.verified, name)) for name in _VERIFIED_IN_JSON}
        return self.result.to_dict() | own | {"verified": verified}

    def summary(self) -> Summary:
        blocks: list[Table | str] = [self._headline(), self._parameters()]
        if len(self.targets) > 1:
            blocks.append(self._targets())
        if len(self.verified.modes) > 1:
            blocks.append(verdict.modes_table(self.verified))
        if self.constraints:
            rows = [(text, "yes" if holds else "NO") for text, holds in self.constraints.items()]
            blocks.append(Table("", ("Constraint", "Holds"), rows))
        return Summary(self.title or "Design", [*blocks, *self.notes], self.warnings)

    def _headline(self) -> Table:
        verified, objective = self.verified, self.objective
        values = ", ".join(
            f"{name} = {shown(value)} {self.units[name]}".rstrip()
            for name, value in self.design.items()
        )
        rows = [
            ("Design" if self.windows or self.met else "Best found", values),
            (
                objective.goal.capitalize(),
                f"{objective.formula} = {number(objective.value, 7)} {objective.unit}".rstrip(),
            ),
            ("Target", str(self.target)),
        ]
        if self.result is not verified:
            own = f"Pf {verdict.probability(self.result.pf)}, β {verdict.beta(self.result.beta)}"
            rows.append((f"By {self.result.method}", own))
        rows += [
            ("Verified Pf", verdict.probability(verified.pf)),
            ("95 % interval", verdict.interval(verified)),
            ("Reliability index β", verdict.beta(verified.beta)),
            ("Verdict", self._verdict()),
            (
                "Verified by",
                f"{verdict.METHOD_NAMES[verified.method]}, {verified.samples:,} fresh samples, "
                f"seed {self.seed}",
            ),
        ]
        return Table("", (), rows)

    def _verdict(self) -> str:
        lows = [(check.estimate.interval or (0.0,))[0] - check.target.pf for check in self.targets]
        missed = max(lows) > 0 or not all(self.constraints.values())
        if not self.met and all(check.met for check in self.targets) and not missed:
            return (
                "NOT CONFIRMED"
                if self.result is self.verified
                else f"NOT MET by {self.result.method}"
            )
        return "met" if self.met else "MISSED" if missed else "NOT CONFIRMED"

    def _parameters(self) -> Table:
        rows: list[tuple[str, ...]] = []
        for name, value in self.design.items():
            first = name, shown(value), self.units[name]
            ends = [
                (shown(w.low), shown(w.high), w.low_limit, w.high_limit)
                for w in self.windows.get(name, ())
            ]
            for row in ends or [("–", "–", "", "")]:
                rows.append((*first, *row))
                first = "", "", ""
        header = ("Parameter", "Value", "Unit", "Window from", "to", "Limit below", "Limit above")
        return Table("", header, rows)

    def _targets(self) -> Table:
        rows = [
            (
                check.name if check.kind == "system" else f"{check.kind} {check.name}",
                verdict.probability(check.target.pf),
                verdict.probability(check.estimate.pf),
                verdict.interval(check.estimate),
                "yes" if check.met else "NO",
            )
            for check in self.targets
        ]
        return Table("", ("Target of", "Allowed Pf", "Verified Pf", "95 % interval", "Met"), rows)


def shown(value: Setting) -> str:
    """With all its digits: a design is rounded already, and to the safe side."""
    return value if isinstance(value, str) else number(value, 15)
