"""The data of a sweep's result. `SweepResult` adds the queries and the output."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Self

import numpy as np

from pfail.analyses.sweep.columns import parameter_column
from pfail.errors import check_type
from pfail.model import Model
from pfail.results import ModelResult


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SweepTable(ModelResult):
    """`SweepResult` describes the fields."""

    method: str
    varied: tuple[str, ...]
    fixed: Mapping[str, float | str]
    units: Mapping[str, str]
    modes: tuple[str, ...]
    outputs: Mapping[str, str]
    shape: tuple[int, ...] | None
    planned: int
    columns: Mapping[str, np.ndarray]
    model: Model | None = None
    interrupted: bool = False

    def __post_init__(self) -> None:
        for column in self.columns.values():
            column.flags.writeable = False
        object.__setattr__(self, "columns", MappingProxyType(dict(self.columns)))

    @property
    def count(self) -> int:
        """The number of rows."""
        return len(self.columns["point"])

    def values(self, parameter: str) -> np.ndarray:
        """A parameter's value in each row.

        Parameters
        ----------
        parameter : str
            The name of any of the model's parameters.

        Returns
        -------
        numpy.ndarray
            The values, in the parameter's declared unit.
        """
        if check_type("parameter", parameter, str, "a parameter's name") in self.fixed:
            return np.full(self.count, self.fixed[parameter])
        return self.columns[parameter_column(parameter)]

    def _subset(self, rows: slice | np.ndarray, **changes: Any) -> Self:
        columns = {name: column[rows] for name, column in self.columns.items()}
        return dataclasses.replace(self, columns=columns | changes.pop("more", {}), **changes)
