"""Markov chains that stay inside the failure set. They use only the verdict, never a margin.

Failure is common if the variables scatter several times as widely as they do. The chains start
there, and the scatter is slowly reduced to the true one (simulated annealing). No chain is ever
dropped for a better one, so each ends in the region that it happened to lie in. A step, a plateau
or a slope that leads elsewhere makes no difference to them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pfail.methods.importance.mixture import Mixture
from pfail.methods.importance.sampler import Verdicts
from pfail_kernels.layout import NORMAL
from pfail_kernels.streams import Streams, aligned

_TRIALS, _CHAINS_EACH = 512, 6
_COOLING_MOVES, _RELEASED_MOVES = 150, 40
_LOCAL_CHAINS, _LOCAL_MOVES = 256, 100
_SETTLED = 64
_SNAPSHOTS = 3
# A move changes about this share of the variables. With few, it avoids those that cannot move.
_FRACTIONS = (1.0, 0.5, 0.25, 0.12)
_ACCEPTANCE = 0.35


class Setting(NamedTuple):
    """Values for some rows, such as those that turn a switch on. `chance` is relative."""

    rows: np.ndarray
    values: np.ndarray
    chance: float


class Annealing:
    """`groups` are the rows of like parts, indexed by part and axis."""

    def __init__(
        self, verdicts: Verdicts, groups: Sequence[np.ndarray], seed: int, purpose: str
    ) -> None:
        self._verdicts, self._groups, self._size = verdicts, groups, verdicts.size
        self._random = np.random.default_rng([seed, *purpose.encode()])
        self._normals = Streams(seed, [purpose], [NORMAL], 0)
        self.evaluations = self.chains = 0

    def search(self, patterns: int, known: np.ndarray, settings: Sequence[Setting]) -> np.ndarray:
        """The last states of new chains, indexed by snapshot, row and chain.

        Each pattern widens other variables, so that one cause of failure cannot hide the others.
        Some keep a part of a `known` failure, and half of them hold some of the `settings` fixed.
        """
        starts = [self._start(known, settings if k % 2 else ()) for k in range(patterns)]
        points, stds = (np.hstack(arrays) for arrays in zip(*starts, strict=True))
        if not (count := points.shape[1]):
            return np.zeros((_SNAPSHOTS, self._size, 0))
        self.chains += count
        chains = _Chains(self, points, together=False)
        free, logarithms = stds > 0, np.log(stds.clip(1.0))
        for move in range(_COOLING_MOVES):
            if move % 3 == 0:
                stds = free * np.exp(logarithms * max(1 - move / (0.9 * _COOLING_MOVES), 0) ** 1.5)
            chains.move(stds)
        return np.array([chains.run(_RELEASED_MOVES // (1 + k)) for k in range(_SNAPSHOTS)])

    def settled(self, points: np.ndarray, mixture: Mixture | None = None) -> np.ndarray:
        """As `search`, from some of these failures: with a `mixture`, those that it covers least."""
        if mixture:
            points = points[:, np.argsort(-mixture.weights(points))[:_SETTLED]]
        chains = _Chains(self, points[:, :: -(-points.shape[1] // _SETTLED)], together=False)
        return np.array([chains.run(8) for _ in range(_SNAPSHOTS)])

    def around(self, point: np.ndarray) -> np.ndarray:
        """Failures in the region of `point`, and in its copies among the like parts."""
        chains = _Chains(self, np.tile(point[:, None], _LOCAL_CHAINS), together=True)
        chains.run(_LOCAL_MOVES // 2)
        return np.hstack([chains.run(_LOCAL_MOVES // 4, exchanges=True) for _ in range(4)][1:])

    def _start(
        self, known: np.ndarray, settings: Sequence[Setting]
    ) -> tuple[np.ndarray, np.ndarray]:
        """A few failures of one random pattern, and the scatter of their rows."""
        random, points = self._random, self.normals(self._size, _TRIALS)
        stds, wide, calm = np.ones(self._size), random.uniform(2, 5), random.uniform(0.2, 0.8)
        kept = random.choice([0, 0, 0.5, 1.0 if settings else 0.8]) if known.size else 0
        base = known[:, random.integers(known.shape[1])] if kept else None
        for rows in self._groups:
            if base is not None and random.random() < kept:
                points[rows] = base[rows, None] + 0.1 * points[rows]
            elif random.random() > calm:
                count = min(round(len(rows) ** random.uniform(0, 1.3)), len(rows))
                chosen = random.permutation(rows)[:count]
                stds[chosen] = wide
                points[chosen] *= wide
        if settings:
            chances = np.array([setting.chance for setting in settings])
            for k in random.choice(len(settings), random.geometric(0.4), p=chances / chances.sum()):
                rows, values, _ = settings[k]
                # A little beyond the boundary on which a design point lies.
                points[rows] = np.outer(values, 1 + 10 ** random.uniform(-6, -1, _TRIALS))
                stds[rows] = 0
        failures = points[:, np.flatnonzero(self.fails(points, _TRIALS))[:_CHAINS_EACH]]
        return failures, np.tile(stds[:, None], failures.shape[1])

    def normals(self, rows: int, count: int) -> np.ndarray:
        return self._normals.draw(rows * count)[0, : rows * count].reshape(rows, count)

    def fails(self, points: np.ndarray, count: int) -> np.ndarray:
        self.evaluations += count
        return self._verdicts.at(points, count)[0] != 0


class _Chains:
    """Chains that adapt their step sizes, each for itself or all `together`."""

    def __init__(self, owner: Annealing, points: np.ndarray, together: bool) -> None:
        self._owner, self._together, self._count = owner, together, points.shape[1]
        self._random, self._groups = owner._random, [g for g in owner._groups if len(g) > 1]
        self._room = aligned(len(points), self._count)
        self._points = self._room[:, : self._count]
        self._points[:] = points
        self._steps = np.full((len(_FRACTIONS), self._count), 0.5)
        self._moves = 0

    def run(self, moves: int, exchanges: bool = False) -> np.ndarray:
        for move in range(moves):
            self.move()
            if exchanges and move % 4 == 0 and self._groups:
                self._exchange(self._groups[self._moves // 4 % len(self._groups)])
        return self._points.copy()

    def move(self, stds: np.ndarray | None = None) -> None:
        """A preconditioned Crank–Nicolson step in some rows. A row with a std of 0 stays."""
        kind, size = self._moves % len(_FRACTIONS), len(self._points)
        self._moves += 1
        rows = self._random.permutation(size)[: math.ceil(_FRACTIONS[kind] * size)]
        step, old = np.minimum(self._steps[kind], 1.0), self._points[rows]
        new = self._owner.normals(*old.shape) * step
        if stds is None:
            new += old * np.sqrt(1 - step * step)
        else:
            new *= (scatter := stds[rows])
            new += old * np.where(scatter > 0, np.sqrt(1 - step * step), 1.0)
        accepted = self._try(rows, old, new)
        rate = accepted.mean() if self._together else accepted
        gain = 1.5 if self._together else 0.4
        self._steps[kind] = (self._steps[kind] * np.exp(gain * (rate - _ACCEPTANCE))).clip(
            1e-9, 2.0
        )

    def _exchange(self, rows: np.ndarray) -> None:
        """Let like parts exchange their values. That changes the density only if they differ."""
        old, chains, parts = self._points[rows], np.arange(self._count), len(rows)
        offsets = self._random.integers(parts, size=self._count)
        rotated = old[(np.arange(parts)[:, None] + offsets) % parts, :, chains].transpose(0, 2, 1)
        if (accepted := self._try(rows, old, rotated)).all():
            return
        old = self._points[rows]
        for _ in range(2 if accepted.any() else 1):
            favour = 0.25 * (old**2).sum(axis=1) + self._owner.normals(parts, self._count)
            unusual, other = favour.argmax(axis=0), self._random.integers(parts, size=self._count)
            new = old.copy()
            new[unusual, :, chains], new[other, :, chains] = (
                old[other, :, chains],
                old[unusual, :, chains],
            )
            self._try(rows, old, new)
            old = self._points[rows]

    def _try(self, rows: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        self._points[rows] = new
        accepted = self._owner.fails(self._room, self._count)
        self._points[rows] = np.where(accepted, new, old)
        return accepted
