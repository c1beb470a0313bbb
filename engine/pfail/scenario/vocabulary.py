"""The functions and distributions that a scenario may name. It can reach nothing else."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Container
from typing import Any

from pfail import elements
from pfail.elements import iso286
from pfail.model import distributions, functions
from pfail.model.law import Distribution

_ELEMENTS = {name: getattr(elements, name) for name in elements.__all__}

FUNCTIONS: dict[str, Callable[..., Any]] = functions.BUILT_IN | {
    name: element for name, element in _ELEMENTS.items() if inspect.isfunction(element)
}
DISTRIBUTIONS: dict[str, type[Distribution]] = distributions.BY_NAME | {
    law.name: law for law in (elements.Fit, elements.Interference)
}


def choices_for(value: object, names: Container[str] = ()) -> tuple[str, ...]:
    """If a value is a designation rather than a quantity, all those of its kind.

    `names` are the scenario's own: "H1/d2" is a ratio where either word is one of them.
    """
    if not iso286.is_designation(value, names):
        return ()
    iso286.position(str(value))
    return iso286.FITS
