"""A scenario with its reference answer."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import pfail


@dataclass(frozen=True)
class Problem:
    """The tables of a scenario, and a function that gives its Pf.

    `pf_cov` is the relative error of that Pf. The system fails if `fails` is true, or by default if
    any mode fails.
    """

    variables: dict = field(repr=False)
    modes: dict = field(repr=False)
    reference: Callable[[], float] = field(repr=False)
    pf_cov: float = 1e-4
    derived: dict = field(default_factory=dict, repr=False)
    pairs: tuple = field(default=(), repr=False)
    fails: str = ""
    name: str = ""
    family: str = ""

    @cached_property
    def pf(self):
        return float(self.reference())

    @cached_property
    def text(self):
        """The scenario in TOML."""
        tables = {
            "variables": self.variables,
            "derived": self.derived,
            "failure": self.modes,
            "correlation": {"pairs": self.pairs} if self.pairs else {},
            "system": {"fails": self.fails} if self.fails else {},
        }
        return "".join(
            f"[{title}]\n" + "".join(f"{key} = {_toml(value)}\n" for key, value in table.items())
            for title, table in tables.items()
            if table
        )

    def model(self):
        return pfail.loads(self.text)

    def standard_errors(self, result):
        """How far a sampled result is from the answer."""
        return abs(result.pf / self.pf - 1) / math.hypot(result.cov, self.pf_cov)


def numbered(prefix, items):
    """Name the items x0, x1, ... for the prefix x."""
    return {f"{prefix}{i}": item for i, item in enumerate(items)}


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value)
