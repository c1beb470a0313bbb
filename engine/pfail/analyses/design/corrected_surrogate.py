"""What an optimiser works on: the guide's β, corrected by the readings taken so far."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pfail.analyses.design.space import DesignSpace
from pfail.model import Settings

# A linear correction is trusted up to this much β.
_MOST_LINEAR_CORRECTION = 1.5
_BREACH, _IMPOSSIBLE, _INFEASIBLE = 100.0, 1e4, 1e3


class Scores(NamedTuple):
    """For each point. `slacks` is each requirement's β to spare, and `limits` each constraint's."""

    objective: np.ndarray
    slacks: np.ndarray
    limits: np.ndarray
    betas: np.ndarray

    @property
    def violation(self) -> np.ndarray:
        """0 where feasible. A broken constraint is worse than any missed target."""
        missed = np.maximum(-self.slacks.min(axis=0), 0)
        broken = np.maximum(-self.limits, 0).sum(axis=0)
        total = np.where(broken == 0, missed, _BREACH + np.log1p(broken) + 1e-5 * missed)
        return np.where(np.isfinite(total + self.objective), total, _IMPOSSIBLE)


@dataclass(frozen=True)
class Calibration:
    """Readings at `x`: each requirement's β less the guide's, and how that changes by each axis.

    `steepness` is that of the guide itself. `covs` are those of Pf, and NaN where none was read.
    """

    x: np.ndarray
    shifts: np.ndarray
    gradients: np.ndarray
    steepness: np.ndarray
    covs: np.ndarray
    fine: bool


@dataclass(frozen=True)
class CorrectedSurrogate:
    """`wanted` is each requirement's β. A `optimistic` one gives the unread the benefit of the doubt.

    It is `smooth` unless the guide is a sample.
    """

    space: DesignSpace
    approximation: Callable[[Settings], np.ndarray]
    smooth: bool
    wanted: np.ndarray
    calibrations: tuple[Calibration, ...] = ()
    optimistic: bool = True

    def __call__(self, x: np.ndarray, betas: np.ndarray | None = None) -> Scores:
        """`betas` are the guide's at these points, if they are known."""
        x = x.reshape(len(x), -1)
        betas = self.betas(x) if betas is None else betas
        objective, limits = self.space.figures(x)
        slacks = betas[: len(self.wanted)] + self.correction(x) - self.wanted[:, None]
        return Scores(objective, slacks, limits, betas)

    def betas(self, x: np.ndarray) -> np.ndarray:
        return self.approximation(self.space.settings(x))

    def merits(self, x: np.ndarray, betas: np.ndarray | None = None) -> np.ndarray:
        """Lower is better: the feasible by their objective, then the rest by their violation."""
        scores = self(x, betas)
        price = np.arcsinh(1e3 * scores.objective / self.space.objective_size)
        return np.where((violation := scores.violation) > 0, _INFEASIBLE + violation, price)

    def is_feasible(self, x: np.ndarray) -> bool:
        return bool(self(x).violation[0] == 0)

    def but(self, **changes: object) -> CorrectedSurrogate:
        return dataclasses.replace(self, **changes)  # type: ignore[arg-type]

    def correction(self, x: np.ndarray) -> np.ndarray:
        """From the latest of the anchors that are nearest in the discrete axes."""
        total = np.zeros((len(self.wanted), x.shape[1]))
        if not self.calibrations:
            return total
        space, calibrations = self.space, self.calibrations[::-1]
        moves = [x - calibration.x[:, None] for calibration in calibrations]
        hops = [np.where(space.textual[:, None], m != 0, abs(m))[~space.continuous] for m in moves]
        nearest = np.argmin([hop.sum(axis=0) for hop in hops], axis=0)
        for k in np.unique(nearest):
            calibration, here = calibrations[k], nearest == k
            gradient = _MOST_LINEAR_CORRECTION * np.tanh(
                calibration.gradients @ moves[k][:, here] / _MOST_LINEAR_CORRECTION
            )
            total[:, here] = calibration.shifts[:, None] + gradient
            if self.optimistic:
                total[:, here] += self._doubt(calibration, hops[k][:, here])
        return total

    def _doubt(self, calibration: Calibration, hops: np.ndarray) -> np.ndarray:
        """How much better than the anchor suggests another step or choice may turn out."""
        space = self.space
        steepness = np.where(space.textual, 2.0, calibration.steepness)[:, ~space.continuous]
        share = np.minimum(0.02 + 0.3 * abs(calibration.shifts), 0.15)[:, None]
        doubt = share * np.minimum(steepness @ hops, 4.0)
        if space.continuous.any() or calibration.fine:
            return doubt
        return doubt + (3 * np.nan_to_num(calibration.covs) / np.maximum(self.wanted, 1))[:, None]
