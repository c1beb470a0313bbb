"""A fitted law against its readings."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from pfail.errors import InputError, shorten, unknown
from pfail.reporting.charts import canvas
from pfail.reporting.charts.canvas import BLUE, GREEN, GREY, INK, ORANGE, RED
from pfail.results import number

if TYPE_CHECKING:
    from pfail.data import FitResult
    from pfail.reporting.charts.figure import Chart

_PERCENTS = (0.01, 0.1, 1, 10, 50, 90, 99, 99.9, 99.99)


def fit(result: FitResult, distribution: str | None = None, *, law: str | None = None) -> Chart:
    """The readings' histogram and probability plot, with the plausible laws or with `law`."""
    from scipy.special import ndtr, ndtri

    from pfail.data import FitResult

    if not isinstance(result, FitResult):
        raise InputError(f"expected what pfail.data.fit returns, not {shorten(repr(result))}")
    law = law if distribution is None else distribution
    laws = result.plausible[:3] if law is None else [f for f in result.fits if f.dist == law]
    if not laws:
        raise InputError(unknown("fitted law", law, [found.dist for found in result.fits]))
    (edges, counts), (readings, shares) = result.histogram, result.quantiles
    width, scores = float(np.ptp(edges)), ndtri(shares)
    bounds = (result.limits.lower, result.limits.upper) if result.limits else ()
    limits = [bound for bound in bounds if bound is not None]
    near = [limit for limit in limits if abs(limit - edges.mean()) < 3 * width]
    view = min([edges[0], *near]) - width / 10, max([edges[-1], *near]) + width / 10
    reach = max(2.5, float(np.abs(scores).max()) + 0.4)

    chart, (left, right) = canvas.canvas(3.0, 2)
    heights = counts / (result.count * np.diff(edges))
    bars = left.stairs(heights, edges, fill=True, color=GREY, alpha=0.35, label="readings")
    right.plot(readings, scores, "o", color=INK, ms=2, alpha=0.6, label="readings")
    keys: list[tuple[Any, str]] = [(bars, f"{result.count:,} readings")]
    values, grid = np.linspace(*view, 300), np.linspace(-reach, reach, 121)
    for found, colour, dash in zip(laws, (BLUE, ORANGE, GREEN), canvas.DASHES, strict=False):
        style: dict[str, Any] = {"color": colour, "linestyle": dash, "label": found.dist}
        (line,) = left.plot(values, found.distribution.pdf(values), **style)
        right.plot(found.distribution.ppf(ndtr(grid)), grid, **style)
        keys.append((line, found.dist + " (rejected)" * found.rejected))
    for axes in (left, right):
        marks = [axes.axvline(limit, color=RED, linewidth=1.2, label="limit") for limit in limits]
        axes.set_xlim(view)
        if max(map(abs, view)) > 200 * width:
            axes.locator_params(axis="x", nbins=4)
    if limits:
        off = " (off the plot)" * (len(near) < len(limits))
        sizes = " and ".join(number(limit, 10) for limit in limits)
        keys.append((marks[0], f"limit{'s' * (len(limits) > 1)} {sizes}{off}"))
    left.set_ylim(0, min(left.get_ylim()[1], 2 * heights.max()))
    right.set_yticks(ndtri(np.array(_PERCENTS) / 100), [f"{percent:g}" for percent in _PERCENTS])
    right.set_ylim(-reach, reach)
    name = canvas.with_unit(result.name, result.unit)
    canvas.label(left, name, "density")
    canvas.label(right, name, "share below [%]")
    caption = (
        "Left, the histogram. Right, the probability plot, on which a normal law is straight. "
        "A law fits where the readings follow its line. Beyond the last reading, the line is an "
        "assumption."
    )
    return canvas.finish(
        chart, f"{canvas.clean(result.name)}: readings and fitted laws", caption, keys
    )
