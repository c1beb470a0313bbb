"""Fatigue life on an S-N curve, at one stress or over a duty cycle."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pfail.elements import miner
from pfail.elements.arguments import FACTOR, choice, expect, has_unit, named, read, rows, shown_in
from pfail.elements.sn_curve import SNCurve, magnitude, read_curve
from pfail.elements.tags import facts_in, tagged
from pfail.errors import InputError
from pfail.model import DIMENSIONLESS, Expr, Model, Value, label_of, like, node_of, unit_of
from pfail.model.expr import as_plain, common, describe
from pfail.model.functions import require, where
from pfail.model.units import combine, parse_unit
from pfail.registry import register_function

Pairs = Iterable[Sequence[Value]]
_PER_DISTANCE = combine(DIMENSIONLESS, parse_unit("m").dimension, -1)
_PER_TIME = parse_unit("Hz").dimension


@dataclass(frozen=True, eq=False)
class Loading:
    """One use of an S-N curve in a model, for a report to draw.

    `curve.life(stress, rule)` is the curve. `levels` are (stress, cycles), with any scale applied;
    the cycles are None where the model asks for the life at that stress.
    """

    curve: SNCurve
    rule: str
    levels: tuple[tuple[Expr, Expr | None], ...]


def loadings(model: Model) -> list[Loading]:
    """Every use of an S-N curve in the model."""
    return facts_in([*model.failure.values(), *model.derived.values()], Loading)


@register_function
def basquin_life(stress: Value, *, knee_stress: Value, knee_cycles: Value, slope: Value) -> Expr:
    """The life on a straight log-log line with no endurance limit: N = Nk·(Sk/S)^k.

    Parameters
    ----------
    stress : Value
        The stress amplitude S.
    knee_stress, knee_cycles : Value
        One point (Sk, Nk) of the line.
    slope : Value
        Basquin's exponent k, at least 1.

    Returns
    -------
    Expr
        The cycles to failure.
    """
    return _life(stress, read_curve(None, knee_stress, knee_cycles, slope), "elementary")


@register_function
def sn_life(
    stress: Value,
    knees: Pairs | None = None,
    *,
    knee_stress: Value | None = None,
    knee_cycles: Value | None = None,
    slope: Value | None = None,
    interpolation: str = "log-log",
) -> Expr:
    """The life on an S-N curve with an endurance limit at its last knee.

    Parameters
    ----------
    stress : Value
        The stress amplitude.
    knees : list of (cycles, stress), optional
        At least two points, from high stress to low. The first segment continues above the first.
    knee_stress, knee_cycles, slope : Value, optional
        Instead of `knees`: one knee and a slope, as for `basquin_life`.
    interpolation : {"log-log", "semi-log", "linear"}
        The axes on which the curve is straight between `knees`.

    Returns
    -------
    Expr
        The cycles to failure. They are infinite below the last knee.
    """
    curve = read_curve(knees, knee_stress, knee_cycles, slope, interpolation)
    return _life(stress, curve, "original")


@register_function
def miner_damage(
    spectrum: Pairs,
    knees: Pairs | None = None,
    *,
    knee_stress: Value | None = None,
    knee_cycles: Value | None = None,
    slope: Value | None = None,
    rule: str = "original",
    scale: Value = 1,
    interpolation: str = "log-log",
) -> Expr:
    """Miner's damage sum Σ n/N over a load spectrum.

    Parameters
    ----------
    spectrum : list of (stress, cycles)
        The load levels. The cycles may be a count, or a count per distance or per time.
    knees, knee_stress, knee_cycles, slope, interpolation
        The S-N curve, as for `sn_life`.
    rule : {"original", "elementary", "haibach"}
        Below the last knee, a cycle does no damage ("original"), the slope k continues
        ("elementary"), or the slope becomes 2k − 1 ("haibach").
    scale : Value
        A factor on every stress of the spectrum.

    Returns
    -------
    Expr
        The damage. It is per distance or per time if the cycles are.
    """
    rule = choice("rule", rule, miner.RULES)
    curve = read_curve(knees, knee_stress, knee_cycles, slope, interpolation)
    if not (levels := rows("spectrum", spectrum, "stress", "cycles")):
        raise InputError("spectrum must hold at least one level (stress, cycles)")
    (factor,) = read(scale=(scale, FACTOR))
    stresses, counts = zip(*levels, strict=True)
    message = "a level is (stress, cycles), so {1} must have the dimension of {0}"
    (_, *nodes), _ = common(message, [curve.knees[-1][1], *stresses])
    cycles, rate = common("{} and {} must have the same dimension", counts)
    if unit_of(rate).dimension not in (DIMENSIONLESS, _PER_DISTANCE, _PER_TIME):
        raise InputError(
            f"a level is (stress, cycles), so {describe(rate)} must be a count, or a count per "
            "distance or per time, such as 5/km"
        )
    for count in counts:
        _check_not_an_angle(count)
    total = miner.damage_sum(curve, [*zip(nodes, cycles, strict=True)], node_of(factor), rule)
    damage = like(rate, total) if has_unit(rate) else Expr(total, DIMENSIONLESS)
    for value in (*stresses, *counts):
        damage = _unless_negative(damage, value)
    if rule == "haibach":
        k = Expr(curve.slope, DIMENSIONLESS)
        damage = require(damage, k >= 1, "Haibach's rule needs a slope of at least 1", slope=k)
    loading = Loading(curve, rule, tuple((stress * factor, n) for stress, n in levels))
    return tagged(curve.checked(damage), loading)


@register_function
def miner_life(damage: Value, per: Value = 1, *, critical_damage: Value = 1) -> Expr:
    """The life that follows from a damage sum: per·Dc/D.

    Parameters
    ----------
    damage : Value
        The damage D, as from `miner_damage`.
    per : Value
        The distance, time or cycles in which D occurs. Leave it out if D is a rate already.
    critical_damage : Value
        The damage Dc at which the part fails.

    Returns
    -------
    Expr
        The life. It is infinite if there is no damage.
    """
    done, block = named("damage", damage), named("per", per)
    (critical,) = read(critical_damage=(critical_damage, FACTOR))
    if has_unit(done) and has_unit(block):
        raise InputError(f"{describe(done)} is a rate already: leave out per")
    block = expect(block, block > 0, "per must be positive", per=block)
    # On bare nodes, so that a fixed damage of zero is not refused as a division by zero.
    finite = like(block / like(done, node_of(block)), node_of(block * critical) / node_of(done))
    life = _unless_negative(where(done > 0, finite, math.inf), done)
    return life.to("km") if unit_of(done).dimension == _PER_DISTANCE else life


@register_function
def life_distance(cycles: Value, cycles_per_distance: Value) -> Expr:
    """Convert a life in cycles to a distance.

    Parameters
    ----------
    cycles, cycles_per_distance : Value
        The life, and the rate at which cycles occur, such as "5/km".

    Returns
    -------
    Expr
        The distance, in km if the rate has a unit.
    """
    life, rate = named("cycles", cycles), named("cycles_per_distance", cycles_per_distance)
    life = Expr(node_of(as_plain(life, "cycles")), DIMENSIONLESS)
    if has_unit(rate) and unit_of(rate).dimension != _PER_DISTANCE:
        raise InputError(f"{describe(rate)} must be a count per length, such as 5/km")
    rate = require(rate, rate > 0, "cycles_per_distance must be positive", rate=rate)
    return shown_in(_unless_negative(life / rate, named("cycles", life)), "km")


def _life(stress: Value, curve: SNCurve, rule: str) -> Expr:
    level = named("stress", stress)
    common("{} and {} must have the same dimension", [level, curve.knees[-1][1]])
    life = Expr(curve.life(magnitude(node_of(level)), rule), DIMENSIONLESS)
    life = curve.checked(_unless_negative(life, level))
    return tagged(life, Loading(curve, rule, ((level, None),)))


def _check_not_an_angle(count: Expr) -> None:
    """Refuse rpm: it is converted to radians per second, which gives 2π times too many cycles."""
    if re.search(r"rpm|rad|deg|°", count.unit):
        raise InputError(
            f"{describe(count)} measures an angle, not cycles; for one cycle a turn at 3000 rpm, "
            "write 3000/min"
        )


def _unless_negative(result: Expr, argument: Expr) -> Expr:
    message = f"{label_of(argument)} must not be negative"
    return expect(result, argument >= 0, message, given=argument)
