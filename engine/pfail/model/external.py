"""The user's own Python in a model: a limit-state function, or a law from scipy.stats."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pfail.errors import InputError, shorten
from pfail.model.expr import Expr, Value, as_number, node_of
from pfail.model.graph import Node, constant, make
from pfail.model.law import Bounds, Distribution, Tails
from pfail.model.units import parse_unit
from pfail_kernels.layout import UNIFORM


def call(function: Callable[..., Any], *arguments: Value, unit: str = "") -> Expr:
    """The value of your own function, in `unit`. It gets its arguments in SI.

    The function is either compiled by numba for scalars, or takes NumPy arrays and returns one.
    Several threads may call it at once.
    """
    if not callable(function) or not arguments:
        raise InputError("call takes a function and at least one argument for it")
    if hasattr(function, "py_func") and hasattr(function, "get_call_template"):
        function = _NumbaLoop(function)
    node = make("call", *(node_of(as_number(a)) for a in arguments), payload=function)
    result = parse_unit(unit)
    label = f"{getattr(function, '__name__', 'function')}(...)"
    return Expr(node * result.factor, result.dimension, result, label)


class _NumbaLoop:
    """Runs a numba function of scalars over arrays, without the GIL."""

    def __init__(self, function: Any) -> None:
        self.__name__ = function.__name__
        self._function = function
        self._loop: Callable[..., Any] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _NumbaLoop, (self._function,)

    def __call__(self, *columns: np.ndarray) -> Any:
        self._loop = self._loop or self._compile(len(columns))
        return self._loop(*columns)

    def _compile(self, count: int) -> Callable[..., Any]:
        import numba
        from numba.np.unsafe.ndarray import to_fixed_tuple

        function = self._function

        def loop(rows: np.ndarray) -> np.ndarray:
            out = np.empty(rows.shape[1])
            for i in range(len(out)):
                out[i] = function(*to_fixed_tuple(rows[:, i], count))
            return out

        try:
            compiled = numba.njit("float64[::1](float64[:, ::1])", nogil=True)(loop)
        except numba.TypingError:
            return function  # It was written for whole arrays.
        return lambda *columns: compiled(np.array(columns))


class ScipyLaw(Distribution):
    """A frozen continuous law of scipy.stats, whose numbers are in `unit`."""

    _base = UNIFORM

    def __init__(self, law: Any, unit: str = "", truncate: Bounds = None) -> None:
        frozen = all(hasattr(law, part) for part in ("dist", "pdf", "ppf", "isf"))
        if not frozen or np.shape(law.ppf(0.5)) or not np.isfinite(law.ppf(0.5)):
            raise InputError(
                "expected a distribution, or one frozen continuous scipy.stats law with valid "
                f"parameters, such as scipy.stats.gamma(2, scale=3); not {shorten(repr(law))}"
            )
        self.name = f"scipy.stats.{law.dist.name}"
        super().__init__({"unit": f"1 {unit}"}, {}, truncate)
        del self.arguments["unit"]
        self.law, self._factor = law, parse_unit(unit).factor

    def _forward(self, base: Node) -> Node:
        return self._inverse((base, 1 - base))

    def _backward(self, x: Node) -> Node:
        return self._tails(x)[0]

    def _inverse(self, tails: Tails) -> Node:
        return make("call", *tails, payload=_Quantile(self.law)) * self._factor

    def _tails(self, x: Node) -> Tails:
        number = x / self._factor
        return make("call", number, payload=self.law.cdf), make("call", number, payload=self.law.sf)

    def _exact_moments(self) -> tuple[Node, Node]:
        return constant(self.law.mean() * self._factor), constant(self.law.std() * self._factor)


class _Quantile:
    def __init__(self, law: Any) -> None:
        self._law = law

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Quantile) and other._law is self._law

    def __hash__(self) -> int:
        return id(self._law)

    def __call__(self, below: np.ndarray, above: np.ndarray) -> np.ndarray:
        lower = below < above
        out = np.empty_like(below)
        out[lower], out[~lower] = self._law.ppf(below[lower]), self._law.isf(above[~lower])
        return out
