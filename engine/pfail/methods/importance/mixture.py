"""A mixture of Gaussians in standard normal space: what importance sampling draws from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pfail import schema
from pfail_kernels import layout, native

_SCRATCH = 3 * 256


class Component(NamedTuple):
    """It has `std` in every direction but those of `axes`, which are orthonormal rows."""

    share: float
    mean: np.ndarray
    std: float = 1.0
    axes: np.ndarray = np.zeros((0, 0))
    axis_stds: np.ndarray = np.zeros(0)


def sharing(share: float, components: Sequence[Component]) -> list[Component]:
    """The components, rescaled to make up `share` together."""
    total = sum(component.share for component in components)
    return [c._replace(share=share * c.share / total) for c in components]


class Mixture:
    """Plain arrays, so that a stored plan gives back the very same density."""

    def __init__(self, arrays: Mapping[str, Any]) -> None:
        self._arrays = {key: np.array(value, dtype=float) for key, value in arrays.items()}
        self._starts = self._arrays["starts"].astype(np.int64)
        self.count, self.size = self._arrays["means"].shape
        axes = len(self._arrays["axis_stds"])
        lengths = [len(self._arrays[key]) for key in ("cumulative", "stds", "log_heights")]
        ordered = (np.diff(self._starts, prepend=0, append=axes) >= 0).all()
        shaped = lengths == [self.count] * 3 and len(self._starts) == self.count + 1
        # The kernels check no bounds, and these arrays may come from a file.
        if not (ordered and shaped and self._arrays["axes"].size == axes * self.size):
            raise ValueError("the arrays of the mixture do not fit together")
        self.cost = 3 + 0.3 * self.size * (self.count + axes) + 2 * self.count

    @staticmethod
    def of(components: Sequence[Component]) -> Mixture:
        components, size = sharing(1.0, components), len(components[0].mean)
        heights = [
            np.log(c.share) - (size - len(c.axes)) * np.log(c.std) - np.log(c.axis_stds).sum()
            for c in components
        ]
        arrays = (
            np.cumsum([c.share for c in components]),
            [c.mean for c in components],
            [c.std for c in components],
            np.cumsum([0, *(len(c.axes) for c in components)]),
            np.concatenate([c.axes.ravel() for c in components]),
            np.concatenate([c.axis_stds for c in components]),
            heights,
        )
        return Mixture(dict(zip(schema.MIXTURE_ARRAYS, arrays, strict=True)))

    def to_dict(self) -> dict[str, Any]:
        return {key: array.tolist() for key, array in self._arrays.items()}

    def place(self, normals: np.ndarray, count: int, offset: float) -> None:
        """Turn `count` standard normal columns into the mixture's, in place.

        Each component gets its share of them, rounded by the uniform `offset`. That is unbiased,
        and scatters less than drawing components at random, which the reported error assumes.
        """
        edges = np.clip(self._arrays["cumulative"] * count + offset, 0, count).astype(np.int64)
        edges = np.concatenate([[0], edges[:-1], [count]])
        native.kernel("mixture", "place", "FiiIiFFIFFF")(
            normals, normals.shape[1], self.size, edges, *self._components(), np.empty(_SCRATCH)
        )

    def weights(self, points: np.ndarray) -> np.ndarray:
        """The standard normal density over the mixture's, at each column."""
        points, count = np.ascontiguousarray(points[: self.size]), points.shape[1]
        ratios = np.zeros(layout.padded(count))
        native.kernel("mixture", "density_ratio", "FiiiiFFIFFFFF")(
            *(points, count, self.size, count, *self._components()),
            *(self._arrays["log_heights"], np.zeros(_SCRATCH), ratios),
        )
        return 1 / ratios[:count]

    def _components(self) -> tuple[Any, ...]:
        a = self._arrays
        return self.count, a["means"], a["stds"], self._starts, a["axes"], a["axis_stds"]
