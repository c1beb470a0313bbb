"""A density in which the parts of an assembly are independent of each other.

Each part is in one of a few states, such as "ordinary" and "weak", and each state is a Gaussian.
So one density covers every choice of k weak parts out of n, with no list of those choices.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pfail import schema
from pfail_kernels import native
from pfail_kernels.streams import Streams


class PartStates(NamedTuple):
    """The states of a group of like parts. The first state should be the most common one.

    `rows` is indexed by part and axis, `shares` by part and state, `means` by all three, and
    `stds` by state and axis.
    """

    rows: np.ndarray
    shares: np.ndarray
    means: np.ndarray
    stds: np.ndarray
    log_heights: np.ndarray

    @staticmethod
    def of(rows: np.ndarray, shares: np.ndarray, means: np.ndarray, stds: np.ndarray) -> PartStates:
        shares = shares / shares.sum(axis=1, keepdims=True)
        arrays = rows, shares, means, stds, np.log(shares) - np.log(stds).sum(axis=1)
        return PartStates(*map(np.ascontiguousarray, arrays))

    def place(self, normals: np.ndarray, uniforms: Streams) -> None:
        """Turn the standard normal rows of these parts into this density's, in place."""
        (parts, states), count = self.shares.shape, normals.shape[1]
        values = normals[self.rows]
        placed = values * self.stds[0, :, None]
        placed += self.means[:, 0, :, None]
        if states > 1:
            draws = uniforms.draw(parts * count)[0, : parts * count].reshape(parts, count)
            part, column = np.nonzero(draws > self.shares[:, :1])
            draws, state = draws[part, column], np.ones(len(part), dtype=np.intp)
            for edge in self.shares.cumsum(axis=1).T[1:-1]:
                state += draws > edge[part]
            scaled = values[part, :, column] * self.stds[state]
            placed[part, :, column] = self.means[part, state] + scaled
        normals[self.rows] = placed

    def add_logarithm(self, points: np.ndarray, count: int, logarithms: np.ndarray) -> None:
        """Add the logarithm of this density over the standard normal one."""
        native.kernel("densities", "parts", "FiiiiiIFFFF")(
            *(points, points.shape[1], count, *self.means.shape, self.rows, self.log_heights),
            *(self.means, -0.5 / self.stds**2, logarithms),
        )


class Product(NamedTuple):
    """A component of a mixture. Its groups hold every row once."""

    share: float
    groups: Sequence[PartStates]

    @property
    def size(self) -> int:
        return sum(group.rows.size for group in self.groups)

    @property
    def cost(self) -> float:
        """Nanoseconds for its density at one point."""
        return sum(
            0.2 * g.means.size + (g.shares.size > len(g.rows)) * 0.5 * g.shares.size
            for g in self.groups
        )

    def marginal(self, row: int) -> Product:
        """The same in the other rows, and an independent standard normal variable in this one."""
        groups = [group for group in self.groups if row not in group.rows]
        ((rows, shares, means, stds, _),) = (group for group in self.groups if row in group.rows)
        own = (rows == row).any(axis=1)
        if not own.all():
            groups.append(PartStates.of(rows[~own], shares[~own], means[~own], stds))
        kept = rows[own] != row
        groups.append(PartStates.of(rows[own], shares[own], means[own] * kept, stds**kept))
        return self._replace(groups=groups)

    def to_dict(self) -> dict[str, Any]:
        stored = (schema.PART_STATES.write(group) for group in self.groups)
        groups = [{key: array.tolist() for key, array in group.items()} for group in stored]
        return schema.PRODUCT.write(self) | {"groups": groups}

    @staticmethod
    def from_dict(data: Mapping[str, Any], size: int) -> Product:
        product, groups = schema.PRODUCT.read(data), []
        for stored in product["groups"]:
            fields = schema.PART_STATES.read(stored)
            group = PartStates(**{key: np.array(value, float) for key, value in fields.items()})
            parts, states, width = group.means.shape
            shapes = (parts, width), (parts, states), (states, width), (parts, states)
            # The kernel checks no bounds, and these arrays may come from a file.
            if shapes != tuple(array.shape for array in (*group[:2], *group[3:])):
                raise ValueError("the arrays of the mixture do not fit together")
            groups.append(group._replace(rows=group.rows.astype(np.int64)))
        if sorted(row for group in groups for row in group.rows.flat) != list(range(size)):
            raise ValueError("the mixture does not fit the model")
        return Product(product["share"], groups)
