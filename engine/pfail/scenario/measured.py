"""Variables and load spectra that a scenario takes from measurements."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from pfail.errors import InputError
from pfail.model.expr import Expr
from pfail.model.law import Distribution
from pfail.scenario.source import Source


def measured_distribution(
    spec: Mapping[str, Any], source: Source, value: Callable[[Any], Expr]
) -> Distribution:
    """The law of a variable whose table `spec` has a `data` key, or `dist = "empirical"`.

    `value` reads a value or a formula of parameters, as for `truncate`. Whatever comes from a file
    goes through `source.measured`, so that a run folder can rebuild the law without the file.
    """
    raise InputError("a variable cannot name its data yet")


def measured_spectrum(spec: Mapping[str, Any], source: Source) -> list[tuple[Expr, Expr]]:
    """The (stress, cycles) levels of an entry under [spectra]."""
    raise InputError("a scenario cannot name a spectrum yet")
