"""The parts of a result: an estimate of Pf, its design points, and the statistics of an output."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pfail import schema
from pfail.results.probability import beta_or_none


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


def estimate_of(method: str, pf: float, reliability: float | None = None, **more: Any) -> Estimate:
    """An estimate with its β. Give `reliability` where 1 − pf would lose it."""
    pf, reliability = float(pf), float(1 - pf if reliability is None else reliability)
    more.setdefault("beta", beta_or_none(pf, reliability))
    return Estimate(method=method, pf=pf, reliability=reliability, **more)


def read_estimate(data: Mapping[str, Any]) -> Estimate:
    """From its stored form, in which null stands for NaN."""
    fields = schema.ESTIMATE.read(data)
    fields |= {key: math.nan for key in ("pf", "reliability") if fields[key] is None}
    points = (DesignPoint(**schema.DESIGN_POINT.read(point)) for point in fields["design_points"])
    ends = fields["interval"] and tuple(fields["interval"])
    fields.update(interval=ends, design_points=tuple(points))
    return Estimate(**fields)


def read_tables(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The `modes` and `outputs` of a stored result or plan, as objects."""
    outputs = fields["outputs"]
    return {
        "modes": {name: read_estimate(mode) for name, mode in fields["modes"].items()},
        "outputs": outputs and {n: Output(**schema.OUTPUT.read(o)) for n, o in outputs.items()},
    }
