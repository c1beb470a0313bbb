"""Miner's sum over the levels of a spectrum, arranged to be cheap per sample and searchable."""

import functools
import itertools
from collections.abc import Sequence

from pfail.elements.sn_curve import Segment, SNCurve, factored, magnitude, on_segment
from pfail.model import Node, graph, make

RULES = ("original", "elementary", "haibach")
Level = tuple[Node, Node]
_TINY = graph.constant(1e-100)


class _Family:
    """Levels whose stresses are fixed multiples of one random `size`, as (factor, cycles)."""

    def __init__(self, size: Node, levels: Sequence[Level]) -> None:
        self.size, self.levels = size, levels
        self.top = graph.fold("max", [factor for factor, _ in levels])
        self.peak = size * self.top

    def damage(self, segment: Segment, levels: Sequence[Level]) -> Node:
        one, top = graph.constant(1), make("max", self.top, _TINY)
        shares = [(one if factor is self.top else factor / top, n) for factor, n in levels]
        return segment.damage(self.peak, shares)

    def terms(self, segments: Sequence[Segment]) -> list[Node]:
        """The damage of each level, with no endurance limit."""
        return [
            on_segment(
                segments, self.size * level[0], functools.partial(self.damage, levels=[level])
            )
            for level in self.levels
        ]

    def cut(self, term: Node, factor: Node, limit: Node, rival: Node | None) -> Node:
        """`term`, or zero below the limit. `rival` is the highest stress of the other families.

        The highest level of all is never cut here. Where it lies below the limit the whole sum is
        set aside anyway, and it gives a search that starts there a slope to follow.
        """
        harmless = self.size * factor < limit
        if factor is self.top or not factor.op == self.top.op == "const":
            beaten = [factor < self.top] * (factor is not self.top)
            beaten += [] if rival is None else [self.peak < rival]
            if not beaten:
                return term
            harmless = make("and", harmless, graph.fold("or", beaten))
        return make("where", harmless, 0, term)


def damage_sum(curve: SNCurve, levels: Sequence[Level], scale: Node, rule: str) -> Node:
    """Σ n/N over (stress, n), with every stress multiplied by `scale`."""
    grouped: dict[Node, list[Level]] = {}
    for stress, cycles in levels:
        part, factor = factored(stress)
        grouped.setdefault(part, []).append((make("abs", factor), cycles))
    families = [_Family(magnitude(part * scale), members) for part, members in grouped.items()]
    segments = curve.continued(rule)
    if rule != "original":
        if len(segments) == 1:
            return graph.fold("add", [f.damage(segments[0], f.levels) for f in families])
        return graph.fold("add", [term for f in families for term in f.terms(segments)])
    peaks = [family.peak for family in families]
    terms = [
        family.cut(term, factor, curve.limit, rival)
        for family, rival in zip(families, _rivals(peaks), strict=True)
        for term, (factor, _) in zip(family.terms(segments), family.levels, strict=True)
    ]
    # Outermost, so that a search can split here and leave the plateau of no damage behind.
    return make("where", graph.fold("max", peaks) < curve.limit, 0, graph.fold("add", terms))


def _rivals(peaks: Sequence[Node]) -> list[Node | None]:
    """For each peak, the highest of the others."""

    def higher(a: Node | None, b: Node | None) -> Node | None:
        return make("max", a, b) if a and b else a or b

    before = [None, *itertools.accumulate(peaks[:-1], higher)]
    after = [None, *itertools.accumulate(peaks[:0:-1], higher)][::-1]
    return list(map(higher, before, after))
