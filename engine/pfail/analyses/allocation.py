"""Reliability allocation: from a system to its independent elements, or the reverse.

A probability is held as the pair (R, 1 − R). Each of the two is computed separately, so that a
reliability with twelve nines loses no digits.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Any

from pfail.errors import InputError, located, shorten
from pfail.options import one_of, whole_number
from pfail.results import BaseResult, Summary, Table, number
from pfail.results.probability import EXACT, beta_or_none, read_decimal, read_probability

Probability = float | str
Several = Probability | Iterable[Probability]
ARRANGEMENTS = ("series", "parallel")
_MOST_ELEMENTS = 10**9


@dataclass(frozen=True)
class Share:
    """The reliability and failure probability of each of `count` equal parts."""

    reliability: float
    pf: float
    count: int = 1

    @property
    def beta(self) -> float | None:
        return beta_or_none(self.pf, self.reliability)


@dataclass(frozen=True)
class Allocation(BaseResult):
    """The result of `allocate`: the reliability of a system and of its elements.

    Attributes
    ----------
    arrangement : str
        "series" or "parallel".
    system, system_pf : float
        The system's reliability and failure probability.
    parts : tuple of Share
        The `reliability`, `pf`, `beta` and `count` of each group of equal elements.
    elements : int
        The number of elements.
    element, element_pf : float or None
        Each element's reliability and failure probability. None if the elements differ.
    warnings : tuple of str
        Always empty.
    """

    arrangement: str
    system: float
    system_pf: float
    parts: tuple[Share, ...]

    @property
    def elements(self) -> int:
        return sum(part.count for part in self.parts)

    @property
    def element(self) -> float | None:
        return None if self._differ else self.parts[0].reliability

    @property
    def element_pf(self) -> float | None:
        return None if self._differ else self.parts[0].pf

    @property
    def _differ(self) -> bool:
        return len(set(self.parts)) > 1

    def to_dict(self) -> dict[str, Any]:
        """The allocation under its JSON field names.

        Returns
        -------
        dict
        """
        names = ("arrangement", "elements", "system", "system_pf", "element", "element_pf")
        parts = [asdict(part) | {"beta": part.beta} for part in self.parts]
        return {name: getattr(self, name) for name in names} | {"parts": parts}

    def summary(self) -> Summary:
        """The table that `print` shows.

        Returns
        -------
        Summary
        """
        shares = {"system": Share(self.system, self.system_pf)}
        for index, part in enumerate(self.parts, start=1):
            shares[f"element {index}" if self._differ else "each element"] = part
        rows = [(name, _nines(s), number(s.pf), number(s.beta, 4)) for name, s in shares.items()]
        title = f"{self.elements:,} independent element{'s' * (self.elements > 1)}"
        table = Table("", ("", "Reliability", "Pf", "β"), rows)
        return Summary(f"{title} in {self.arrangement}", {"shares": table})


def allocate(
    *,
    system: Probability | None = None,
    system_pf: Probability | None = None,
    element: Several | None = None,
    element_pf: Several | None = None,
    elements: int | str | None = None,
    weights: Iterable[float | str] | None = None,
    arrangement: str = "series",
) -> Allocation:
    """Share a system's reliability among its independent elements, or find it from theirs.

    Give exactly one of `system`, `system_pf`, `element` and `element_pf`. A probability is read as
    the decimal that is written, and a text may have any number of nines.

    Parameters
    ----------
    system, system_pf : float or str, optional
        The system's reliability, or its failure probability.
    element, element_pf : float, str or a list of them, optional
        The same for each of the equal elements, or a list with one value for each element.
    elements : int, optional
        The number of elements. It is needed unless a list gives it.
    weights : list of float, optional
        With a system's value: the ratios of the elements' failure rates, −ln R.
    arrangement : {"series", "parallel"}
        A series system (the default) fails if any element fails, and a parallel one if all do.

    Returns
    -------
    Allocation

    Examples
    --------
    >>> round(pfail.allocate(system=0.9999, elements=3).element, 7)
    0.9999667
    """
    series = one_of("arrangement", ARRANGEMENTS)(arrangement) == "series"
    given = {"system": system, "system_pf": system_pf, "element": element, "element_pf": element_pf}
    given = {name: value for name, value in given.items() if value is not None}
    if len(given) != 1:
        raise InputError("give exactly one of system, system_pf, element and element_pf")
    ((name, value),) = given.items()
    with located(name):
        listed = _listed(value) if name.startswith("element") else [value]
        known = [Share(*read_probability(item, name.endswith("pf"))) for item in listed]
    if name.startswith("element"):
        if weights is not None:
            raise InputError("weights share out a system's reliability: give system, not element")
        count = _count(elements, len(known) if len(known) > 1 else None)
        parts = known if len(known) > 1 else [Share(known[0].reliability, known[0].pf, count)]
        whole = _combined(parts, series)
    elif weights is None:
        whole, count = known[0], _count(elements, None)
        parts = [_from_log(_log(whole, series) / count, series, count)]
    else:
        with located("weights"):
            ratios = [_weight(weight) for weight in _listed(weights)]
        _count(elements, len(ratios))
        whole, parts = known[0], _weighted(known[0], ratios, series)
    return Allocation(ARRANGEMENTS[not series], whole.reliability, whole.pf, tuple(parts))


def _log(share: Share, series: bool) -> float:
    """The log of the probability that multiplies: R in series, and Pf in parallel."""
    p, rest = (share.reliability, share.pf) if series else (share.pf, share.reliability)
    return math.log1p(-rest) if rest < 0.5 else math.log(p) if p else -math.inf


def _from_log(log: float, series: bool, count: int = 1) -> Share:
    p, rest = math.exp(log), -math.expm1(log)
    return Share(p, rest, count) if series else Share(rest, p, count)


def _combined(parts: Sequence[Share], series: bool) -> Share:
    return _from_log(math.fsum(part.count * _log(part, series) for part in parts), series)


def _weighted(whole: Share, weights: Sequence[float], series: bool) -> list[Share]:
    ratios = [weight / max(weights) for weight in weights]

    def parts(rate: float) -> list[Share]:
        return [_from_log(-rate * ratio, series=True) for ratio in ratios]

    if series:
        return parts(-_log(whole, series) / math.fsum(ratios))
    # A parallel system has no closed form, so bisect. At the lower bound, the worst element has the
    # rate that equal elements would need. At the upper bound, the best element has it.
    low = -_log(_from_log(_log(whole, series) / len(ratios), series), series=True)
    high = low / min(ratios)
    for _ in range(80):
        middle = math.sqrt(low) * math.sqrt(high)
        too_safe = math.fsum(_log(part, series) for part in parts(middle)) < _log(whole, series)
        low, high = (middle, high) if too_safe else (low, middle)
    return parts(low)


def _listed(value: Any) -> list[Any]:
    listed = isinstance(value, Iterable) and getattr(value, "ndim", None) != 0
    single = isinstance(value, str | bytes | Mapping) or not listed
    if not (members := [value] if single else list(value)):
        raise InputError("the list is empty")
    return members


def _weight(value: object) -> float:
    if (written := read_decimal(value)) is None or not 1e-100 <= written <= 1e100:
        raise InputError(f'each must be a positive number, not "{shorten(value)}"')
    return float(written)


def _count(elements: object, listed: int | None) -> int:
    if elements is None:
        if listed is None:
            raise InputError("give the number of elements")
        return listed
    with located("elements"):
        count = whole_number(elements, 1, _MOST_ELEMENTS)
    if listed not in (None, count):
        raise InputError(f"elements is {count}, but the list holds {listed}")
    return count


def _nines(share: Share) -> str:
    """The reliability, with enough decimals to show five digits of 1 − R."""
    if share.pf > 0.5:
        return number(share.reliability)
    if share.pf < 1e-20:
        return f"1 − {number(share.pf)}" if share.pf else "1"
    return f"{EXACT.subtract(1, Decimal(f'{share.pf:.5g}')):f}"
