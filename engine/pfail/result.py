"""The immutable result of a run."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from types import MappingProxyType
from typing import Any

from pfail import verdict
from pfail.basis import Basis
from pfail.display import Displayable, Summary, plain


@dataclass(frozen=True, kw_only=True)
class DesignPoint:
    """A most likely point of failure. `values` are in each variable's own unit."""

    beta: float
    values: Mapping[str, float]
    importance: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A failure probability, by `method`.

    `interval` is two-sided at 95 %, and `cov` is the standard error over `pf`; the analytic methods
    have neither. `beta` is None where `pf` is 0 or 1. `importance` has each variable's α².
    """

    method: str
    pf: float
    reliability: float
    beta: float | None
    interval: tuple[float, float] | None = None
    cov: float | None = None
    failures: int | None = None
    statistical_beta: float | None = None
    importance: Mapping[str, float] = field(default_factory=dict)
    design_points: tuple[DesignPoint, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Output:
    """A derived quantity over the population. The statistics are those of its finite values."""

    mean: float | None
    std: float | None
    min: float | None
    max: float | None
    unit: str
    infinite_share: float = 0.0
    undefined_share: float = 0.0


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Estimate, Displayable):
    """The system's estimate, with each mode's, the outputs, and how they were obtained.

    `samples` are those of the final estimate; `evaluations` adds the searches and the checks.
    """

    samples: int
    evaluations: int
    seed: int
    modes: Mapping[str, Estimate]
    outputs: Mapping[str, Output]
    title: str = ""
    parameters: Mapping[str, float | str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    seconds: Mapping[str, float] = field(default_factory=dict, compare=False)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    interrupted: bool = False
    _basis: Basis = field(default=Basis(), compare=False)

    def __post_init__(self) -> None:
        for item in dataclasses.fields(self):
            if isinstance(value := getattr(self, item.name), dict):
                object.__setattr__(self, item.name, MappingProxyType(value))

    def __reduce__(self) -> tuple[Any, ...]:
        return Result.from_dict, (self.to_dict(),)

    def __repr__(self) -> str:
        return f"<Result {self.method}: pf={self.pf:.5g}, interval={self.interval}>"

    def summary(self) -> Summary:
        return verdict.summary(self)

    def to_dict(self) -> dict[str, Any]:
        return as_data(self)

    @staticmethod
    def from_dict(data: Mapping[str, Any]) -> Result:
        """The inverse of `to_dict`."""
        modes = {name: read_estimate(mode) for name, mode in data["modes"].items()}
        outputs = {name: Output(**output) for name, output in data["outputs"].items()}
        texts = {key: tuple(data[key]) for key in ("notes", "warnings")}
        return read_estimate({**data, **texts, "modes": modes, "outputs": outputs}, Result)


def as_data(value: Any) -> Any:
    """Nested dataclasses as JSON data, without their private fields."""
    if dataclasses.is_dataclass(value):
        names = (item.name for item in dataclasses.fields(value))
        value = {name: getattr(value, name) for name in names if not name.startswith("_")}
    if isinstance(value, Mapping):
        return {key: as_data(item) for key, item in value.items()}
    return [as_data(item) for item in value] if isinstance(value, list | tuple) else plain(value)


def read_estimate(data: Mapping[str, Any], kind: Any = Estimate) -> Any:
    known = {f.name: data[f.name] for f in dataclasses.fields(kind) if f.name in data}
    known |= {key: math.nan for key in ("pf", "reliability") if data[key] is None}
    known["interval"] = data["interval"] and tuple(data["interval"])
    known["design_points"] = tuple(DesignPoint(**point) for point in data["design_points"])
    return kind(**known)


def estimate_of(method: str, pf: float, reliability: float | None = None, **more: Any) -> Estimate:
    """An estimate with its β. Give `reliability` where 1 − pf would lose it."""
    pf = float(pf)
    reliability = 1 - pf if reliability is None else float(reliability)
    if "beta" not in more:
        tail = min(pf, reliability)
        size = -NormalDist().inv_cdf(tail) + 0.0 if 0 < tail < 1 else None
        more["beta"] = size and (size if pf < reliability else -size)
    return Estimate(method=method, pf=pf, reliability=reliability, **more)
