"""Tables for the normal and exponential samplers.

The method is McFarland's modified ziggurat (J. Stat. Comput. Simul. 86, 2016). Its layers lie
wholly under the density, so a draw is one table value times a uniform, with no test. The few
indices that have no layer go to the slivers beside the layers and to the tail, by rejection.

The tables are computed in decimal arithmetic: a C library's exp differs between machines in the
last bit, and the random stream must not.
"""

import decimal
import math
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

LAYERS = 1024
# The columns of `Tables.slivers`.
LEFT, SPAN, BOTTOM, RISE, GAP, CONVEX, KEEP, ALIAS = range(8)
SLIVER_SIZE = 8


class Tables(NamedTuple):
    """`widths` is NaN where there is no layer. Row 0 of `slivers` is the tail."""

    widths: np.ndarray
    slivers: np.ndarray


def tables(normal: bool) -> Tables:
    with decimal.localcontext(decimal.Context(prec=24)):
        if normal:
            area = (Decimal("3.14159265358979323846264338") / 2).sqrt()
            corners = _corners(lambda x: (-x * x / 2).exp(), lambda x: x, area, Decimal("3.5"))
        else:
            corners = _corners(lambda x: (-x).exp(), lambda x: Decimal(1), Decimal(1), Decimal(8))
    widths = np.full(LAYERS, math.nan)
    widths[: len(corners)] = [x for x, _ in corners]

    slivers = np.zeros((LAYERS, SLIVER_SIZE))
    envelopes = [0.0] * LAYERS
    edge, height = corners[0]
    slivers[0, LEFT] = edge
    envelopes[0] = height / edge if normal else height
    for row, ((right, bottom), (left, top)) in enumerate(
        zip(corners, [*corners[1:], (0.0, 1.0)], strict=True), start=1
    ):
        span, rise = right - left, top - bottom
        convex = not normal or left >= 1
        curvature = top * (max(abs(left * left - 1), abs(right * right - 1)) if normal else 1)
        # The density deviates from the box's diagonal by no more than this share of its height.
        gap = curvature * span * span / 8 / rise
        slivers[row, :KEEP] = left, span, bottom, rise, gap, convex
        envelopes[row] = span * rise / (2 if convex else 1)
    slivers[:, KEEP], slivers[:, ALIAS] = _alias_table(envelopes)
    return Tables(widths, slivers.ravel())


def _corners(
    density: Callable[[Decimal], Decimal],
    decay: Callable[[Decimal], Decimal],
    total: Decimal,
    x: Decimal,
) -> list[tuple[float, float]]:
    """Upper right corners of rectangles of equal area, stacked until no more fit."""
    corners: list[tuple[float, float]] = []
    floor = Decimal(0)
    while True:
        for _ in range(50):
            y = density(x)
            slope = y - floor - x * decay(x) * y
            if slope >= 0 or x <= 0:
                return corners
            step = (x * (y - floor) - total / LAYERS) / slope
            if abs(step) < Decimal("1e-19"):
                break
            x -= step
        else:
            return corners
        corners.append((float(x), float(y)))
        floor = y


def _alias_table(weights: list[float]) -> tuple[list[float], list[int]]:
    """Walker's alias method: row i is kept with probability keep[i], else replaced by alias[i]."""
    scale = len(weights) / math.fsum(weights)
    keep = [weight * scale for weight in weights]
    alias = list(range(len(weights)))
    short = [i for i, share in enumerate(keep) if share < 1]
    tall = [i for i, share in enumerate(keep) if share >= 1]
    while short and tall:
        row, donor = short.pop(), tall[-1]
        alias[row] = donor
        keep[donor] -= 1 - keep[row]
        if keep[donor] < 1:
            short.append(tall.pop())
    return keep, alias
