"""The functions and distributions that a scenario may name. Nothing else can be reached from one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from pfail.model import distributions, functions
from pfail.model.law import Distribution

FUNCTIONS: dict[str, Callable[..., Any]] = dict(functions.BUILT_IN)
DISTRIBUTIONS: dict[str, type[Distribution]] = dict(distributions.BY_NAME)


def choices_for(value: object) -> tuple[str, ...]:
    """If a parameter's value is a designation rather than a quantity, all those of its kind."""
    return ()
