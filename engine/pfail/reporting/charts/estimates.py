"""Plots of the estimates themselves: how they converged, and how they compare."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pfail.analyses.compare import Comparison
from pfail.errors import InputError, shorten
from pfail.reporting.charts import canvas
from pfail.reporting.charts.canvas import BLUE, GREY, ORANGE, RED
from pfail.reporting.subjects import Run, RunLike, as_run
from pfail.reporting.wording import beta_range, by_likelihood
from pfail.results import Estimate, Target, formatting

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pfail.reporting.charts.figure import Chart

_MOST_ROWS = 16


def convergence(subject: RunLike | Run) -> Chart:
    """The estimate of Pf as the samples grew, in its 95 % band, for a result or a run's folder."""
    run = as_run(subject)
    if run.result.interval is None:
        raise InputError(f"{run.result.method} draws no samples, so it has no convergence to plot")
    if not (steps := run.history()):
        raise InputError("this result no longer has its history; use the run's folder")
    samples, pf, low, high = np.array([(n, p, *(band or (p, p))) for n, p, band in steps]).T
    # Long before the first failure there is nothing to see.
    seen = samples >= samples[(pf > 0).argmax()] / 4
    samples, pf, low, high = (row[seen] for row in (samples, pf, low, high))
    target = run.target.pf if run.target else None

    chart, (axes,) = canvas.canvas()
    canvas.log_scale(axes, "x")
    if rare := high[-1] < 0.05:
        bottom, top = _log_view(low, high, target)
        canvas.log_scale(axes, "y", (bottom, top))
        pf = np.where(pf > 0, pf, np.nan)
        low = np.maximum(low, bottom)
    band = axes.fill_between(samples, low, high, color=BLUE, alpha=0.18, linewidth=0)
    (line,) = axes.plot(samples, pf, color=BLUE, marker="o", markevery=[-1], ms=4, label="estimate")
    if len(samples) == 1:
        axes.vlines(samples, low, high, color=BLUE)
    keys: list[tuple[Any, str]] = [(line, "estimate")] * bool(np.isfinite(pf).any())
    keys.append((band, "95 % interval"))
    if target:
        view = axes.get_ylim()
        mark = axes.axhline(target, color=RED, linestyle="--", linewidth=1.2, label="target")
        off = "" if view[0] <= target <= view[1] else " (off the plot)"
        keys.append((mark, f"target {formatting.probability(target)}{off}"))
        axes.set_ylim(view)
    canvas.label(axes, "samples", "Pf" + ", log scale" * bool(rare))
    caption = "Pf and its 95 % interval as the samples grew. The last point is the result."
    if not run.result.pf:
        caption = "No sample failed, so there is only an upper bound, which falls as they grow."
    return canvas.finish(chart, "Convergence", caption, keys)


def methods(comparison: Comparison) -> Chart:
    """The β of each analytic method beside those of the sampling methods, with their intervals."""
    if not isinstance(comparison, Comparison):
        raise InputError(f"expected what pfail.compare returns, not {shorten(repr(comparison))}")
    rows = {
        method if result.method == method else f"{method} (by {result.method})": result
        for method, result in comparison.results.items()
    }
    chart, axes, keys = _betas(rows, as_run(comparison).target)
    low, high = beta_range(comparison.results[comparison.reference])
    if low is not None and high is not None:
        band = axes.axvspan(low, high, color=BLUE, alpha=0.12, linewidth=0)
        keys.append((band, f"reference: {comparison.reference}"))
    caption = "An analytic β to the right of the sampled ones errs on the unsafe side."
    return canvas.finish(chart, "Analytic and sampled β", caption, keys)


def modes(subject: RunLike | Run) -> Chart:
    """The β of the system and of each failure mode, the likeliest first."""
    run = as_run(subject)
    ranked = by_likelihood(run.result.modes)
    rows = dict(list(ranked.items())[:_MOST_ROWS])
    system = "system" if "system" not in rows else "the whole system"
    chart, _, keys = _betas({system: run.result, **rows}, run.target)
    caption = "The further left, the likelier the failure."
    if len(rows) < len(ranked):
        caption += f" These are the likeliest {len(rows)} of {len(ranked):,} modes."
    return canvas.finish(chart, "Reliability index by mode", caption, keys)


def _log_view(low: np.ndarray, high: np.ndarray, target: float | None) -> tuple[float, float]:
    """A view of the later part of the band, where the early part would dwarf it."""
    if not low[-1]:
        bottom, top = high[-1] / 30, high.max()
    else:
        bottom, top = max(low.min(), low[-1] / 4), min(high.max(), high[-1] * 4)
    if target and bottom / 100 < target < top * 100:
        bottom, top = min(bottom, target), max(top, target)
    return max(bottom, 1e-300) / 1.2, min(max(top, 1e-299) * 1.2, 1.0)


def _betas(
    rows: Mapping[str, Estimate], target: Target | None
) -> tuple[Chart, Axes, list[tuple[Any, str]]]:
    chart, (axes,) = canvas.canvas(1.3 + 0.21 * len(rows))
    keys: dict[str, Any] = {}
    for row, estimate in enumerate(rows.values()):
        low, high = beta_range(estimate)
        if estimate.beta is not None:
            at, text = estimate.beta, f"{estimate.beta:.3f}"
            kind = "sampled, with its 95 % interval" if estimate.interval else "analytic"
            marker, colour = ("o", BLUE) if estimate.interval else ("D", ORANGE)
            ends = [at if end is None else end for end in (low, high)]
            axes.hlines(row, ends[0], ends[1], color=colour, linewidth=1.5)
        elif low is not None:
            at, text, kind, marker, colour = low, f"> {low:.3f}", "no failure seen", ">", GREY
        elif high is not None:
            at, text, kind, marker, colour = high, f"< {high:.3f}", "every sample failed", "<", GREY
        else:
            at, text = None, "–"
        if at is not None:
            (keys[kind],) = axes.plot([at], [row], marker, color=colour, ms=5, label=kind)
        margin = {"xytext": (6, 0), "textcoords": "offset points", "va": "center"}
        canvas.write(axes, text, (1, row), xycoords=("axes fraction", "data"), **margin)
    if target:
        line = axes.axvline(target.beta, color=RED, linestyle="--", linewidth=1.2, label="target")
        keys[f"target {target.beta:.3f}"] = line
    canvas.name_rows(axes, list(rows))
    axes.grid(axis="y", color=canvas.FAINT, linewidth=0.6)
    canvas.label(axes, "reliability index β")
    return chart, axes, [(artist, name) for name, artist in keys.items()]
