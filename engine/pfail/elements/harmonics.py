"""A sum of cosines round a circle: its value at an angle, and its highest and lowest points."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pfail.errors import InputError
from pfail.model import Node, graph, make

# The limit on the highest order, after the orders are divided by their common factor.
MOST_LOBES = 50
_POINTS_PER_LOBE = 12
_NEWTON_STEPS = 3
_TINY = 1e-300


class Harmonic(NamedTuple):
    """amplitude·cos(order·φ + phase)."""

    order: int
    amplitude: Node
    phase: Node


class _Wave(NamedTuple):
    """cosine·cos(order·φ) + sine·sin(order·φ)."""

    order: int
    cosine: Node
    sine: Node


def height(harmonics: Sequence[Harmonic], angle: Node) -> Node:
    return _sum([h.amplitude * make("cos", angle * h.order + h.phase) for h in harmonics])


def peak(harmonics: Sequence[Harmonic], sign: int) -> Node:
    """The greatest value over all angles of the sum times `sign`, which is 1 or −1."""
    orders = sorted({harmonic.order for harmonic in harmonics})
    if len(orders) <= 1:
        return _amplitude(harmonics)
    common = math.gcd(*orders)
    if orders[-1] // common > MOST_LOBES:
        raise InputError(
            f"the extremes of mixed harmonics are found up to order {MOST_LOBES}, not {orders[-1]}"
        )
    waves = []
    for order in orders:
        alike = [h for h in harmonics if h.order == order]
        cosine = _sum([h.amplitude * make("cos", h.phase) for h in alike])
        sine = -_sum([h.amplitude * make("sin", h.phase) for h in alike])
        waves.append(_Wave(order // common, cosine * sign, sine * sign))
    count = _POINTS_PER_LOBE * waves[-1].order
    angle = _best_of_grid(waves, count)
    for _ in range(_NEWTON_STEPS):
        _, slope, curvature = _derivatives(waves, angle)
        # Newton's step, but never downhill, and never further than the next point of the grid.
        floor = make("abs", slope) * (count / math.tau) + _TINY
        angle = angle + slope / make("max", -curvature, floor)
    return _derivatives(waves, angle)[0]


def _amplitude(harmonics: Sequence[Harmonic]) -> Node:
    """The amplitude of a sum of harmonics of one order. They add as vectors."""
    if not harmonics:
        return graph.constant(0)
    first, *others = harmonics
    if len(others) == 1:
        # The law of cosines, in a form that stays accurate when a shaft and its hole are alike.
        a, b = first.amplitude, others[0].amplitude
        half = make("sin", (others[0].phase - first.phase) / 2)
        return ((a + b) ** 2 - 4 * (a * b) * half**2) ** 0.5
    shifted = [(h.amplitude, h.phase - first.phase) for h in others]
    along = first.amplitude + _sum([size * make("cos", shift) for size, shift in shifted])
    across = _sum([size * make("sin", shift) for size, shift in shifted])
    return (along**2 + across**2) ** 0.5


def _best_of_grid(waves: Sequence[_Wave], count: int) -> Node:
    """Of `count` angles round the circle, the one that is nearest to the highest peak."""
    turn = [math.tau * index / count for index in range(count)]
    heights = [_derivatives(waves, graph.constant(angle))[0] for angle in turn]
    candidates = []
    for index, here in enumerate(heights):
        before, after = heights[index - 1], heights[(index + 1) % count]
        # Peaks are ranked by the top of a parabola: the grid alone misses one by up to 3 %.
        rise, curvature = make("abs", after - before), here + here - after - before
        top = here + rise * rise / (make("max", curvature, rise) * 8 + _TINY)
        candidates.append((top, graph.constant(turn[index])))
    while len(candidates) > 1:
        higher = [
            (make("max", a, b), make("where", a < b, at_b, at_a))
            for (a, at_a), (b, at_b) in zip(candidates[::2], candidates[1::2], strict=False)
        ]
        candidates = higher + candidates[2 * len(higher) :]
    return candidates[0][1]


def _derivatives(waves: Sequence[_Wave], angle: Node) -> tuple[Node, Node, Node]:
    """The sum at `angle`, with its first and second derivatives."""
    values, slopes, curvatures = [], [], []
    for order, cosine, sine in waves:
        c, s = make("cos", angle * order), make("sin", angle * order)
        values.append(cosine * c + sine * s)
        slopes.append((sine * c - cosine * s) * order)
        curvatures.append(values[-1] * -(order**2))
    return _sum(values), _sum(slopes), _sum(curvatures)


def _sum(terms: Sequence[Node]) -> Node:
    return graph.fold("add", terms or [graph.constant(0)])
