"""β over one or two parameters, from a sweep or around a design."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from pfail.analyses.design.approximate_beta import ApproximateBeta
from pfail.analyses.design.result import DesignResult
from pfail.analyses.design.space import DesignSpace
from pfail.analyses.sweep.result import SweepResult
from pfail.errors import AnalysisError, InputError, unknown
from pfail.methods.registry import method_named
from pfail.methods.undefined_regions import may_be_undefined
from pfail.model import ParameterSets, node_of
from pfail.model.parameter_sets import slack_of
from pfail.reporting.wording import describes, settings_text
from pfail.results import Target, formatting, method_title
from pfail.results.probability import beta_or_nan
from pfail.scenario.axes import Axis
from pfail.scenario.design_table import read_problem

_MOST_CURVES, _MOST_MODES = 6, 5
_CURVE_POINTS, _MAP_SIDE, _SCATTERED_POINTS = 240, 72, 1500
_PLOT_NANOSECONDS = 2e9
_CHECKED_POINTS = 32


@dataclass(frozen=True)
class Scale:
    """A parameter along an axis. Where it is a text, its values are positions among `texts`."""

    name: str
    unit: str
    texts: Sequence[str] = ()

    def position(self, value: float | str) -> float:
        return self.texts.index(value) if isinstance(value, str) else value


@dataclass(frozen=True)
class BetaCurve:
    """`low` and `high` bound β at 95 %, and are NaN where there is no bound."""

    name: str
    x: np.ndarray
    beta: np.ndarray
    low: np.ndarray | None = None
    high: np.ndarray | None = None


@dataclass(frozen=True)
class Profile:
    """The system's `curves` over `scale`. Points that are not `joined` differ in other ways too."""

    scale: Scale
    curves: Sequence[BetaCurve]
    modes: Sequence[BetaCurve]
    target: Target | None
    caption: str
    joined: bool = True
    design: tuple[float, float] | None = None
    windows: Sequence[tuple[float, float]] = ()
    window_name: str = ""


@dataclass(frozen=True)
class BetaMap:
    """On a grid, `beta[j, i]` is at `x[i]`, `y[j]`; otherwise each has one entry per point.

    `slack` is positive where a design is feasible. It is only ±1 if it is not `smooth`.
    """

    scales: tuple[Scale, Scale]
    x: np.ndarray
    y: np.ndarray
    beta: np.ndarray
    slack: np.ndarray | None
    smooth: bool
    target: Target | None
    caption: str
    marks: Mapping[str, tuple[float, float]] = field(default_factory=dict)


def sweep_target(sweep: SweepResult) -> Target | None:
    return read_problem(sweep.model).target if sweep.model else None


def best_point(sweep: SweepResult) -> SweepResult | None:
    """None without a target, an objective or a feasible point."""
    with suppress(InputError, AnalysisError):
        return sweep.best()
    return None


def values_at(sweep: SweepResult, row: int, names: Sequence[str]) -> dict[str, float | str]:
    return {name: sweep.values(name)[row : row + 1].tolist()[0] for name in names}


def sweep_profile(sweep: SweepResult, name: str) -> Profile:
    scale, x = _column(sweep, name)
    others = [other for other in sweep.varied if other != name]
    joined = sweep.shape is not None or not others
    caption = _source(sweep)
    groups = {"system": np.arange(sweep.count)}
    if others and joined:
        table = np.column_stack([_column(sweep, other)[1] for other in others])
        member = np.unique(table, axis=0, return_inverse=True)[1].ravel()
        count = int(member.max()) + 1
        chosen = [np.flatnonzero(member == k) for k in _spread(count, _MOST_CURVES)]
        groups = {settings_text(values_at(sweep, r[0], others), sweep.units): r for r in chosen}
        caption += f" Of the {count:,} curves, {len(chosen)} are drawn." * (count > len(chosen))
    elif others:
        caption += " The other swept parameters differ from point to point."

    def curve(label: str, rows: np.ndarray, prefix: str = "") -> BetaCurve:
        rows = rows[np.argsort(x[rows], kind="stable")]
        rows = rows[_spread(len(rows), _CURVE_POINTS if joined else _SCATTERED_POINTS)]
        beta, low, high = (sweep.columns[prefix + c][rows] for c in ("beta", "pf_low", "pf_high"))
        return BetaCurve(label, x[rows], beta, beta_or_nan(high), beta_or_nan(low))

    modes = [] if others or len(sweep.modes) < 2 else list(sweep.modes)
    modes = _weakest({mode: sweep.columns[f"{mode}.beta"] for mode in modes})
    curves = [curve(label, rows) for label, rows in groups.items()]
    own = [curve(mode, groups["system"], f"{mode}.") for mode in modes]
    return Profile(scale, curves, own, sweep_target(sweep), caption, joined)


def sweep_map(sweep: SweepResult, names: Sequence[str]) -> BetaMap:
    (across, x), (up, y) = (_column(sweep, name) for name in names)
    scales = across, up
    target, beta, slack, marks = sweep_target(sweep), sweep.columns["beta"], None, {}
    caption = _source(sweep)
    if target:
        feasible = np.isin(sweep.columns["point"], sweep.feasible().columns["point"])
        slack = np.where(feasible, 1.0, -1)
        caption += " A point is feasible if it meets every target and constraint."
    if best := best_point(sweep):
        values = values_at(best, 0, sweep.varied)
        place = across.position(values[across.name]), up.position(values[up.name])
        marks[f"best: {settings_text(values, sweep.units)}"] = place
    (xs, column), (ys, row) = (np.unique(values, return_inverse=True) for values in (x, y))
    if sweep.shape is None or min(len(xs), len(ys)) < 2:
        kept = _spread(sweep.count, _SCATTERED_POINTS)
        caption += f" {len(kept):,} of them are drawn." * (len(kept) < sweep.count)
        slack = None if slack is None else slack[kept]
        return BetaMap(scales, x[kept], y[kept], beta[kept], slack, False, target, caption, marks)
    columns, rows = _spread(len(xs), _MAP_SIDE), _spread(len(ys), _MAP_SIDE)

    def gridded(values: np.ndarray) -> np.ndarray:
        grid = np.full((len(ys), len(xs)), np.nan)
        np.fmax.at(grid, (row, column), values)
        return grid[np.ix_(rows, columns)]

    caption += " Each has the best of the other swept parameters." * (len(sweep.varied) > 2)
    caption += " Some points have no β." * bool(np.isnan(beta).any())
    slack = None if slack is None else gridded(slack)
    x, y = xs[columns], ys[rows]
    return BetaMap(scales, x, y, gridded(beta), slack, False, target, caption, marks)


class BetaNearDesign:
    """The approximate β around a design, with the other parameters held at their design values."""

    def __init__(self, design: DesignResult) -> None:
        self._design, self._space = design, DesignSpace(design.model, design._problem)
        self._fosm = method_named(design.result.method).at_means
        conditions, varied = self._space.conditions, list(design.design)
        self._beta = ApproximateBeta(design.model, conditions, varied, self._fosm)
        self._axes = {axis.name: axis for axis in self._space.axes}
        parameters = {name: axis.parameter for name, axis in self._axes.items()}
        self._scales = {name: Scale(name, p.unit, p.choices) for name, p in parameters.items()}
        self._here = {n: self._scales[n].position(value) for n, value in design.design.items()}
        if not self._beta.known[0]:
            raise AnalysisError("the system's logic is too complex for a first-order β")

    def profile(self, name: str) -> Profile:
        design, scale = self._design, self._scale(name)
        most = int(np.clip(_PLOT_NANOSECONDS / self._beta.cost, 12, _CURVE_POINTS))
        x = np.union1d(_along(self._axes[name], most), [self._here[name]])
        betas = self._beta(self._settings({name: x}))
        first = len(self._space.requirements)
        rows = zip(design.model.failure, betas[first:], self._beta.known[first:], strict=True)
        modes = {mode: row for mode, row, known in rows if known and len(design.model.failure) > 1}
        found, sampled = design.windows.get(name, ()), design.verified.beta
        by = f" by {design.result.method.upper()}" * (design.result.interval is None)
        return Profile(
            scale,
            [BetaCurve("system", x, betas[0])],
            [BetaCurve(mode, x, modes[mode]) for mode in _weakest(modes)],
            design.target,
            self._caption(1, {name: x}),
            design=None if sampled is None else (self._here[name], sampled),
            windows=[(scale.position(w.low), scale.position(w.high)) for w in found],
            window_name=f"meets the target{by}",
        )

    def map(self, names: Sequence[str]) -> BetaMap:
        design, (across, up) = self._design, map(self._scale, names)
        side = int(np.clip(math.sqrt(_PLOT_NANOSECONDS / self._beta.cost), 8, _MAP_SIDE))
        x, y = (np.union1d(_along(self._axes[n], side), [self._here[n]]) for n in names)
        grid = [values.ravel() for values in np.meshgrid(x, y)]
        settings = self._settings(dict(zip(names, grid, strict=True)))
        betas, requirements = self._beta(settings), self._space.requirements
        rows = zip(betas, requirements, self._beta.known, strict=False)
        slacks = [row - requirement.target.beta for row, requirement, known in rows if known]
        points = ParameterSets(design.model, settings, check=False)
        constraints = design._problem.constraints.values()
        limits = points.values(slack_of(node_of(c), points) for c in constraints)
        slack = np.min([*slacks, *limits], axis=0).reshape(len(y), len(x))
        label = "optimum" if design.met or design.result is not design.verified else "best found"
        place = self._here[across.name], self._here[up.name]
        marks = {f"{label}: {settings_text(design.design, design.units)}": place}
        beta = betas[0].reshape(slack.shape)
        caption = self._caption(2, settings)
        return BetaMap((across, up), x, y, beta, slack, True, design.target, caption, marks)

    def _scale(self, name: str) -> Scale:
        if name not in self._scales:
            raise InputError(unknown("varied parameter", name, self._scales))
        return self._scales[name]

    def _settings(self, moved: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        count = len(next(iter(moved.values())))
        return {n: moved.get(n, np.full(count, float(here))) for n, here in self._here.items()}

    def _caption(self, moved: int, drawn: Mapping[str, np.ndarray]) -> str:
        here = {name: np.array([float(value)]) for name, value in self._here.items()}
        own, sampled = float(self._beta(here)[0, 0]), self._design.verified.beta
        source = "by FOSM" if self._fosm else "a first-order estimate"
        held = ", at the design's other values" * (len(here) > moved)
        caption = (
            f"β is {source}{held}. At the design that gives β = {formatting.beta(own)}, "
            f"against {formatting.beta(sampled)} by sampling."
        )
        if not describes(own, self._design.verified):
            caption += " The two do not agree, so do not take a size from this plot."
        some = {n: x[_spread(len(x), _CHECKED_POINTS)] for n, x in self._settings(drawn).items()}
        points = ParameterSets(self._design.model, some, rough=True)
        undefined = may_be_undefined(points.model, self._space.conditions[:1], points.given)
        if undefined[points.possible].any():
            caption += " It leaves out that the model is undefined in some samples."
        return caption


def _source(sweep: SweepResult) -> str:
    return f"β at the sweep's points, by {method_title(sweep.method)}."


def _along(axis: Axis, most: int) -> np.ndarray:
    if axis.values is None:
        return axis.at(np.linspace(0, 1, most))
    return axis.values[_spread(len(axis.values), most)]


def _column(sweep: SweepResult, name: str) -> tuple[Scale, np.ndarray]:
    if name not in sweep.varied:
        raise InputError(unknown("swept parameter", name, sweep.varied))
    if not sweep.count:
        raise InputError("the sweep has no points yet")
    if (values := sweep.values(name)).dtype.kind not in "OU":
        return Scale(name, sweep.units[name]), values
    places = {text: place for place, text in enumerate(dict.fromkeys(values.tolist()))}
    return Scale(name, "", tuple(places)), np.array([places[text] for text in values], dtype=float)


def _spread(count: int, most: int) -> np.ndarray:
    """Up to `most` indices from the first to the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))


def _weakest(betas: Mapping[str, np.ndarray]) -> list[str]:
    """The modes that are the likeliest somewhere, or come nearest to it."""
    if not betas:
        return []
    table = np.nan_to_num(np.array(list(betas.values())), nan=1e3)
    gaps = np.where(table < 1e3, table - table.min(axis=0), 1e3).min(axis=1)
    nearest = np.argsort(gaps, kind="stable")[:_MOST_MODES]
    return [list(betas)[row] for row in nearest if gaps[row] < 1e3]
