"""A sum of cosines round a circle: its value at an angle, and its highest and lowest points."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pfail.errors import InputError
from pfail.model import Node, graph, make

# Of the highest order, once the orders' common factor is taken out.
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


def crest(harmonics: Sequence[Harmonic], sign: int) -> Node:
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
        _, slope, bend = _derivatives(waves, angle)
        # Newton's step, but never downhill, and never further than the next point of the grid.
        floor = make("abs", slope) * (count / math.tau) + _TINY
        angle = angle + slope / make("max", -bend, floor)
    return _derivatives(waves, angle)[0]


def _amplitude(harmonics: Sequence[Harmonic]) -> Node:
    """That of a sum of harmonics of one order: they add as vectors."""
    if not harmonics:
        return graph.constant(0)
    first, *others = harmonics
    if len(others) == 1:
        # The law of cosines, in the form that loses nothing where a shaft and its hole are alike.
        a, b = first.amplitude, others[0].amplitude
        half = make("sin", (others[0].phase - first.phase) / 2)
        return ((a + b) ** 2 - 4 * (a * b) * half**2) ** 0.5
    along = first.amplitude + _sum(
        [h.amplitude * make("cos", h.phase - first.phase) for h in others]
    )
    across = _sum([h.amplitude * make("sin", h.phase - first.phase) for h in others])
    return (along**2 + across**2) ** 0.5


def _best_of_grid(waves: Sequence[_Wave], count: int) -> Node:
    """Of `count` angles round the circle, the one that is nearest to the highest crest."""
    turn = [math.tau * index / count for index in range(count)]
    heights = [_derivatives(waves, graph.constant(angle))[0] for angle in turn]
    field = []
    for index, here in enumerate(heights):
        before, after = heights[index - 1], heights[(index + 1) % count]
        # Crests are ranked by the top of a parabola: the grid alone misses one by up to 3 %.
        rise, bend = make("abs", after - before), here + here - after - before
        top = here + rise * rise / (make("max", bend, rise) * 8 + _TINY)
        field.append((top, graph.constant(turn[index])))
    while len(field) > 1:
        winners = [
            (make("max", a, b), make("where", a < b, at_b, at_a))
            for (a, at_a), (b, at_b) in zip(field[::2], field[1::2], strict=False)
        ]
        field = winners + field[2 * len(winners) :]
    return field[0][1]


def _derivatives(waves: Sequence[_Wave], angle: Node) -> tuple[Node, Node, Node]:
    """The sum at `angle`, with its first and second derivatives."""
    values, slopes, bends = [], [], []
    for order, cosine, sine in waves:
        c, s = make("cos", angle * order), make("sin", angle * order)
        values.append(cosine * c + sine * s)
        slopes.append((sine * c - cosine * s) * order)
        bends.append(values[-1] * -(order**2))
    return _sum(values), _sum(slopes), _sum(bends)


def _sum(terms: Sequence[Node]) -> Node:
    return graph.fold("add", terms or [graph.constant(0)])
