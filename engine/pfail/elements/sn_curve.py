"""An S-N curve as a chain of segments. It works on bare nodes: `fatigue` checks the units."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pfail.elements.arguments import choice, expect, named, rows
from pfail.errors import InputError
from pfail.model import Expr, Node, graph, label_of, make, node_of
from pfail.model.expr import as_plain, common
from pfail.model.functions import require

INTERPOLATIONS = ("log-log", "semi-log", "linear")
Rule = Callable[[Expr], Expr]
_ONE = graph.constant(1)


@dataclass(frozen=True, eq=False)
class Segment:
    """A segment of the curve through the knee (`cycles`, `stress`), which is its lower end.

    `slope` is Basquin's k for log-log, and else the fall of ln N, or of N, per unit of stress.
    `limit` is the stress of the curve's last knee.
    """

    cycles: Node
    stress: Node
    slope: Node
    limit: Node
    interpolation: str = "log-log"

    def life(self, stress: Node) -> Node:
        if self.interpolation == "log-log":
            return self.cycles * self._raised(stress, -self.slope)
        fall = self.slope * (stress - self.stress)
        if self.interpolation == "semi-log":
            return self.cycles * make("exp", -fall)
        # Above the first knee the line soon reaches zero, and a negative life would undo damage.
        return make("max", self.cycles - fall, 1)

    def damage(self, peak: Node, levels: Sequence[tuple[Node, Node]]) -> Node:
        """Σ n/N over (share, n): n cycles at the stress share·peak."""
        if self.interpolation != "log-log":
            terms = [make("weigh", n, 1 / self.life(share * peak)) for share, n in levels]
            return graph.fold("add", terms)
        # The power of the peak is factored out, so the rest of each level is computed once and not
        # in every sample. A level with zero cycles does no damage, even at an infinite stress.
        weight = graph.fold("add", [n * self._power(share) for share, n in levels])
        return make("weigh", weight, self._raised(peak, self.slope) / self.cycles)

    def _raised(self, stress: Node, power: Node) -> Node:
        """(stress / the knee's)^power. Per sample, all segments share one logarithm."""
        if not (stress.random or self.stress.random or power.random):
            return (stress / self.stress) ** power
        height = make("log", stress / self.limit)
        if self.stress is not self.limit:
            height = height - make("log", ratio(self.stress, self.limit))
        return make("exp", power * height)

    def _power(self, share: Node) -> Node:
        if share.equals(1):
            return share
        if self.slope.random:
            return make("exp", self.slope * make("log", share))
        return share**self.slope


@dataclass(frozen=True, eq=False)
class SNCurve:
    """`segments` run from high stress to low. `slope` is Basquin's k into the last knee."""

    knees: tuple[tuple[Expr, Expr], ...]
    segments: tuple[Segment, ...]
    slope: Node
    rules: tuple[Rule, ...]

    @property
    def limit(self) -> Node:
        return self.segments[-1].stress

    def continued(self, rule: str) -> tuple[Segment, ...]:
        """The segments, with the one that Miner's `rule` puts below the last knee."""
        last = self.segments[-1]
        if rule == "original" or (rule == "elementary" and last.interpolation == "log-log"):
            return self.segments
        slope = 2 * self.slope - 1 if rule == "haibach" else self.slope
        return (*self.segments, Segment(last.cycles, last.stress, slope, last.stress))

    def life(self, stress: Node, rule: str = "original") -> Node:
        """The cycles to failure at a `stress` that is not negative."""
        finite = on_segment(self.continued(rule), stress, lambda segment: segment.life(stress))
        if rule != "original":
            return finite
        # Outermost, so that a design point search can split here and use only the finite branch.
        return make("where", stress < self.limit, float("inf"), finite)

    def checked(self, value: Expr) -> Expr:
        """`value`, with the checks on the curve attached to it."""
        return functools.reduce(lambda value, rule: rule(value), self.rules, value)


def on_segment(segments: Sequence[Segment], stress: Node, of: Callable[[Segment], Node]) -> Node:
    """Apply `of` to the segment that holds `stress`. The first and last segments have no end."""
    result = of(segments[-1])
    for segment in segments[-2::-1]:
        result = make("where", stress < segment.stress, result, of(segment))
    return result


def read_curve(
    knees: object,
    knee_stress: object,
    knee_cycles: object,
    slope: object,
    interpolation: object = "log-log",
) -> SNCurve:
    """The curve through `knees`, or else the line through one knee with a slope."""
    shape = choice("interpolation", interpolation, INTERPOLATIONS)
    line = {"knee_stress": knee_stress, "knee_cycles": knee_cycles, "slope": slope}
    missing = [name for name, value in line.items() if value is None]
    forms = "give the S-N curve as knees, or as knee_stress, knee_cycles and slope"
    if knees is not None:
        if len(missing) < len(line):
            raise InputError(f"{forms}, but not both")
        return _through(rows("knees", knees, "cycles", "stress"), shape)
    if missing:
        raise InputError(forms + f"; {missing[0]} is missing" * (len(missing) < len(line)))
    if shape != "log-log":
        raise InputError(f'interpolation "{shape}" needs knees: a slope is that of a log-log line')
    stress, cycles, k = (named(name, value) for name, value in line.items())
    cycles, k = as_plain(cycles, "knee_cycles"), as_plain(k, "slope")
    hint = ": it is k in N ∝ S^−k, or −1/b where the exponent b of the stress is given"
    rules = (
        _positive(stress, "knee_stress"),
        _positive(cycles, "knee_cycles"),
        _rule(k >= 1, f"slope must be at least 1{hint}", slope=k),
    )
    segment = Segment(node_of(cycles), node_of(stress), node_of(k), node_of(stress))
    return SNCurve(((cycles, stress),), (segment,), segment.slope, rules)


def _through(knees: Sequence[Sequence[Expr]], interpolation: str) -> SNCurve:
    if len(knees) < 2:
        raise InputError("knees must hold at least two points (cycles, stress)")
    for cycles, _ in knees:
        as_plain(cycles, "a knee is (cycles, stress), so its first number")
    common("{} and {} must have the same dimension", [stress for _, stress in knees])
    rules = [_positive(knees[0][0], "cycles"), _positive(knees[-1][1], "stress")]
    segments, limit = [], node_of(knees[-1][1])
    for index, ((n1, s1), (n2, s2)) in enumerate(itertools.pairwise(knees), start=1):
        longer, lower = ratio(node_of(n2), node_of(n1)), ratio(node_of(s1), node_of(s2))
        message = f"knees {index} and {index + 1} are out of order: a knee is (cycles, stress), and"
        rules += [
            _rule(Expr(longer > 1, None), f"{message} the cycles must rise", first=n1, second=n2),
            _rule(Expr(lower > 1, None), f"{message} the stress must fall", first=s1, second=s2),
        ]
        k, drop = make("log", longer) / make("log", lower), node_of(s1) - node_of(s2)
        semi_log, linear = make("log", longer) / drop, (node_of(n2) - node_of(n1)) / drop
        slope = {"log-log": k, "semi-log": semi_log, "linear": linear}[interpolation]
        segments.append(Segment(node_of(n2), node_of(s2), slope, limit, interpolation))
    rules.append(_not_swapped(knees[0], knees[-1]))
    return SNCurve(tuple((n, s) for n, s in knees), tuple(segments), k, tuple(rules))


def _not_swapped(first: Sequence[Expr], last: Sequence[Expr]) -> Rule:
    """Without units, pairs (stress, cycles) with rising stress could be taken for valid knees."""
    longer = ratio(node_of(last[0]), node_of(first[0]))
    lower = ratio(node_of(first[1]), node_of(last[1]))
    # Knees that are out of order have their own message.
    swapped = Expr(make("and", longer > 1, longer < lower), None)
    message = (
        "a knee is (cycles, stress), but these look swapped: the stress falls by a greater factor "
        "than the cycles rise"
    )
    return functools.partial(expect, condition=~swapped, message=message)


def _rule(condition: Expr, message: str, **shown: Expr) -> Rule:
    return functools.partial(require, condition=condition, message=message, **shown)


def _positive(value: Expr, name: str) -> Rule:
    return _rule(value > 0, f"{label_of(value)} must be positive", **{name: value})


def factored(node: Node) -> tuple[Node, Node]:
    """`node` as (a random part, a fixed factor): 0.9·x and x/2 have the same random part."""
    factor = _ONE
    while node.random and node.op in ("mul", "div"):
        a, b = node.args
        if not b.random:
            node, factor = a, make(node.op, factor, b)
        elif node.op == "mul" and not a.random:
            node, factor = b, factor * a
        else:
            break
    return (node, factor) if node.random else (_ONE, factor * node)


def ratio(a: Node, b: Node) -> Node:
    """a / b, which is fixed where both are multiples of one random strength."""
    (part, factor), (other_part, other_factor) = factored(a), factored(b)
    return factor / other_factor if part is other_part else a / b


def magnitude(stress: Node) -> Node:
    """|stress|, for an amplitude whose lower tail crosses zero.

    It is written without `abs`. Otherwise a design point search would split every segment into two
    branches, although the negative branch is far less likely.
    """
    return (stress**2) ** 0.5 if stress.random else make("abs", stress)
