"""S-N curves, of a model or of fatigue tests, and load spectra."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from pfail.data import RainflowResult, SNResult, Spectrum
from pfail.elements.fatigue import Loading, loadings
from pfail.errors import InputError, check_type
from pfail.model import Model, graph, node_of, unit_of
from pfail.model.model import given_of
from pfail.reporting.charts import canvas, sampling
from pfail.reporting.charts.canvas import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, Keys
from pfail.reporting.charts.comparisons import ModeComparisons
from pfail.reporting.subjects import ModelLike, model_and_seed
from pfail.results import number

_SHARES = (0.05, 0.5, 0.95)
_SAMPLES, _STRESSES = 4096, 240
_NAMED_LEVELS, _MOST_LEVELS, _MOST_TESTS = 8, 256, 2000
_LEVEL_COLOURS = (RED, ORANGE, GREEN, PINK)


def sn_curve(subject: SNResult | ModelLike, index: int = 0) -> canvas.Chart:
    """Plot an S-N curve with its scatter.

    Parameters
    ----------
    subject : SNResult, Model, result or path
        The result of `fit_sn`, or anything that `stress_strength` takes.
    index : int
        Which curve to plot, from 0, if the model has several.

    Returns
    -------
    matplotlib.figure.Figure
        A fitted curve with its tests, or a model's curve with its load levels.
    """
    check_type("index", index, numbers.Integral | None, "an integer")
    if isinstance(subject, SNResult):
        return _fitted_curve(subject)
    model, seed = model_and_seed(subject)
    if not (found := loadings(model)):
        raise InputError("the model uses no S-N curve")
    if index not in range(len(found)):
        raise InputError(f"index must be from 0 to {len(found) - 1}, not {index}")
    return loading_chart(model, seed, found[index])


def spectrum(subject: RainflowResult | Spectrum) -> canvas.Chart:
    """Plot a cumulative load spectrum.

    Parameters
    ----------
    subject : RainflowResult or Spectrum
        The result of `rainflow`, or its spectrum.

    Returns
    -------
    matplotlib.figure.Figure
        Each amplitude against the number of cycles that reach it.
    """
    found = subject.spectrum if isinstance(subject, RainflowResult) else subject
    check_type("subject", found, Spectrum, "a rainflow count or a spectrum")
    if not found.cycles.any():
        raise InputError("the spectrum holds no cycles")
    amplitudes, reached = found.amplitudes[::-1], np.cumsum(found.cycles[::-1])
    edges = np.maximum(np.r_[0, reached], reached[reached > 0][0] / 2)
    chart, (axes,) = canvas.canvas()
    axes.stairs(amplitudes, edges, fill=True, **canvas.band(alpha=0.15))
    axes.stairs(amplitudes, edges, color=BLUE, linewidth=1.4, label="spectrum")
    canvas.log_scale(axes, "x")
    amplitude = canvas.with_unit("amplitude", found.unit)
    canvas.label(axes, "cycles at or above the amplitude", amplitude)
    caption = "The cumulative spectrum. An amplitude is half a range."
    return canvas.finish(chart, "Load spectrum", caption)


def loading_chart(model: Model, seed: int, loading: Loading) -> canvas.Chart:
    unit = unit_of(loading.curve.knees[-1][1])
    levels = loading.levels[:: -(-len(loading.levels) // _MOST_LEVELS)]
    knees = _quantiles(model, seed, [node_of(part) for k in loading.curve.knees for part in k])
    loads = np.abs(_quantiles(model, seed, [node_of(stress) for stress, _ in levels]))
    sizes = np.r_[knees[1::2].ravel(), loads.ravel()]
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    # Levels far below the last knee do no harm, and would flatten the curve.
    top = max(sizes.max(), 1.5 * knees[-1, 1]) * 1.15
    bottom = max(sizes.min(), knees[-1, 1] / (2 if loading.rule == "original" else 8)) / 1.2
    stresses = np.geomspace(bottom, top, _STRESSES)
    lives = _lives(model, seed, loading, stresses)
    cycles = [graph.constant(0) if n is None else node_of(n) for _, n in levels]
    counts = _quantiles(model, seed, cycles)[:, 1]
    counted = np.array([n is not None and not any(unit_of(n).dimension) for _, n in levels])
    marked = counts[counted & (counts > 0)]
    left = max(min([lives[1, -1], knees[0, 1], *marked]) / 2, 0.1)
    right = max([knees[-2, 1] * 30, *(marked * 2)])

    chart, (axes,) = canvas.canvas(3.6)
    early, median, late = np.clip(lives, left / 10, right * 10)
    shown = stresses / unit.factor
    keys: Keys = {"median curve": axes.plot(median, shown, color=BLUE, label="median")[0]}
    caption = "The model's S-N curve, with the median stress of each load level."
    if np.allclose(early, late, rtol=1e-9):
        caption += (
            " The curve itself has no scatter; any factor that the model puts on the life or the "
            "damage is not drawn."
        )
    else:
        keys["5 % to 95 % of parts"] = axes.fill_betweenx(shown, early, late, **canvas.band())
    loads = loads / unit.factor
    if len(levels) <= _NAMED_LEVELS:
        comparisons = ModeComparisons(model)
        for row, ((stress, n), load, count) in enumerate(zip(levels, loads, counts, strict=True)):
            name = canvas.clean(comparisons.name_of(node_of(stress)) or f"level {row + 1}", 20)
            text = f"{name}: {number(load[1], 4)} {unit.symbol}".strip()
            if n is not None:
                amount = f"{number(count / unit_of(n).factor, 3)} {n.unit or 'cycles'}"
                text += f", {amount.replace(' 1/', '/')}"
            keys[text] = _level(axes, row, load)
        caption += " A level's band holds 90 % of its scatter." * bool(np.ptp(loads, axis=1).any())
    elif not counted.all():
        keys["load levels"] = axes.hlines(loads[:, 1], left, right, color=ORANGE, linewidth=0.5)
    if len(marked):
        points = counts[counted], loads[counted, 1]
        (keys["cycles at each level"],) = axes.plot(*points, "o", color=INK, ms=3.5, label="cycles")
        caption += " The cycles are those of one pass through the spectrum."
    if below := int((loads[:, 1] < shown[0]).sum()):
        caption += f" Levels too low to be in the plot: {below}."
    if len(levels) < len(loading.levels):
        caption += f" Of the {len(loading.levels):,} levels, {len(levels)} are drawn."
    _log_log(axes, unit.symbol, (left, right), (shown[0], shown[-1]))
    return canvas.finish(chart, "S-N curve and load levels", caption, keys)


def _level(axes: canvas.Axes, row: int, load: np.ndarray) -> Any:
    colour, dash = _LEVEL_COLOURS[row % 4], ("--", ":")[row // 4]
    axes.axhspan(load[0], load[2], **canvas.band(colour, 0.12))
    return axes.axhline(load[1], color=colour, linestyle=dash, linewidth=1.1, label="level")


def _quantiles(model: Model, seed: int, nodes: list[graph.Node]) -> np.ndarray:
    """For each node, a row with its 5 %, 50 % and 95 % quantiles."""
    return np.nanquantile(sampling.draw(model, nodes, seed, _SAMPLES), _SHARES, axis=1).T


def _lives(model: Model, seed: int, loading: Loading, stresses: np.ndarray) -> np.ndarray:
    """A row for each of the three quantiles: the life at each stress, which may be infinite."""
    curve, stress = loading.curve, graph.slot("plotted stress")
    parts = [curve.slope, *(n for s in curve.segments for n in (s.cycles, s.stress, s.slope))]
    given = dict(zip(parts, sampling.draw(model, parts, seed, _SAMPLES), strict=True))
    life = curve.life(stress, loading.rule)
    order = graph.walk([life], lambda node: node not in given)
    given = given_of(model) | given
    lives = [graph.evaluate([life], given | {stress: s}, order)[0] for s in stresses]
    return np.nanquantile(np.array(lives), _SHARES, axis=1, method="inverted_cdf")


def _fitted_curve(result: SNResult) -> canvas.Chart:
    tests, curve, endurance = result.tests, result.curve, result.endurance
    limit = endurance.limit if endurance else 0.0
    view = min(tests.stress.min(), limit or np.inf) / 1.12, tests.stress.max() * 1.12
    span = tests.cycles.min() / 3, max(tests.cycles.max(), curve.knee_cycles * bool(limit)) * 3
    stresses = np.geomspace(limit or view[0], view[1], 50)
    early, median, late = (curve.life(stresses, share) for share in _SHARES)

    chart, (axes,) = canvas.canvas(3.6)
    (line,) = axes.plot(median, stresses, color=BLUE, label="median")
    band = axes.fill_betweenx(stresses, early, late, **canvas.band())
    keys: Keys = {"median life": line, "5 % to 95 % of lives": band}
    if endurance:
        ends = [median[0], span[1]]
        (flat,) = axes.plot(ends, [limit] * 2, "--", color=BLUE, label="limit")
        keys[f"endurance limit {number(limit, 4)} {tests.unit}".strip()] = flat
        if endurance.log10_std:
            factor = 10 ** (1.6449 * endurance.log10_std)
            bounds = limit / factor, limit * factor
            keys["5 % to 95 % of limits"] = axes.fill_between(ends, *bounds, **canvas.band(GREY))
    step = -(-len(tests.stress) // _MOST_TESTS)
    for name, chosen, marker, edge, face in (
        ("failed", ~tests.runout, "o", INK, INK),
        ("ran out", tests.runout, ">", RED, "none"),
    ):
        if chosen.any():
            points = tests.cycles[chosen][::step], tests.stress[chosen][::step]
            (dots,) = axes.plot(*points, marker, color=edge, mfc=face, ms=4.5, label=name)
            keys[f"{name}: {int(chosen.sum()):,}"] = dots
    _log_log(axes, tests.unit, span, view)
    caption = (
        "The tests and the fitted curve. The band is the scatter between specimens; it leaves out "
        "the uncertainty of the fit itself. Equal tests lie on top of each other."
    )
    caption += f" One test in {step} is drawn." * (step > 1)
    return canvas.finish(chart, "S-N curve", caption, keys)


def _log_log(
    axes: canvas.Axes, unit: str, cycles: tuple[float, float], view: tuple[float, float]
) -> None:
    canvas.log_scale(axes, "x", cycles)
    canvas.log_scale(axes, "y", view)
    axes.grid(which="minor", axis="y", color=canvas.FAINT, linewidth=0.6)
    canvas.label(axes, "cycles", canvas.with_unit("stress", unit))
