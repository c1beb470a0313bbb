"""Miner's sum over the levels of a spectrum, in a form that suits sampling and FORM's search."""

import functools
import itertools
from collections.abc import Sequence

from pfail.elements.sn_curve import Segment, SNCurve, factored, magnitude, on_segment
from pfail.model import Node, graph, make

RULES = ("original", "elementary", "haibach")
Level = tuple[Node, Node]
_TINY = graph.constant(1e-100)


class _LevelGroup:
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
        terms = []
        for factor, cycles in self.levels:
            damage = functools.partial(self.damage, levels=[(factor, cycles)])
            terms.append(on_segment(segments, self.size * factor, damage))
        return terms

    def cut(self, term: Node, factor: Node, limit: Node, other_peak: Node | None) -> Node:
        """`term`, or zero below the limit. `other_peak` is the other groups' highest stress.

        The highest level of all is never cut here. If it lies below the limit, `damage_sum` sets
        the whole sum to zero anyway, and the uncut term gives a gradient to a design point search.
        """
        harmless = self.size * factor < limit
        if factor is self.top or not factor.op == self.top.op == "const":
            exceeded = [factor < self.top] * (factor is not self.top)
            exceeded += [] if other_peak is None else [self.peak < other_peak]
            if not exceeded:
                return term
            harmless = make("and", harmless, graph.fold("or", exceeded))
        return make("where", harmless, 0, term)


def damage_sum(curve: SNCurve, levels: Sequence[Level], scale: Node, rule: str) -> Node:
    """Σ n/N over (stress, n), with every stress multiplied by `scale`."""
    by_part: dict[Node, list[Level]] = {}
    for stress, cycles in levels:
        part, factor = factored(stress)
        by_part.setdefault(part, []).append((make("abs", factor), cycles))
    groups = [_LevelGroup(magnitude(part * scale), members) for part, members in by_part.items()]
    segments = curve.continued(rule)
    if rule != "original":
        if len(segments) == 1:
            return graph.fold("add", [g.damage(segments[0], g.levels) for g in groups])
        return graph.fold("add", [term for g in groups for term in g.terms(segments)])
    peaks = [group.peak for group in groups]
    terms = [
        group.cut(term, factor, curve.limit, other_peak)
        for group, other_peak in zip(groups, _other_peaks(peaks), strict=True)
        for term, (factor, _) in zip(group.terms(segments), group.levels, strict=True)
    ]
    # Outermost, so that a design point search can split here and skip the region of no damage.
    return make("where", graph.fold("max", peaks) < curve.limit, 0, graph.fold("add", terms))


def _other_peaks(peaks: Sequence[Node]) -> list[Node | None]:
    """For each peak, the highest of the others."""

    def higher(a: Node | None, b: Node | None) -> Node | None:
        return make("max", a, b) if a and b else a or b

    before = [None, *itertools.accumulate(peaks[:-1], higher)]
    after = [None, *itertools.accumulate(peaks[:0:-1], higher)][::-1]
    return list(map(higher, before, after))
