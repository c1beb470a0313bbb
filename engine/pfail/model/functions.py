"""The mathematical functions of formulas, with their unit rules."""

import math
from collections.abc import Callable

from pfail.errors import InputError
from pfail.model import graph
from pfail.model.bare_numbers import is_bare
from pfail.model.checks import Requirement
from pfail.model.expr import (
    Expr,
    Value,
    as_condition,
    as_expr,
    as_number,
    as_plain,
    common,
    computed,
    is_condition,
    label_of,
    like,
    node_of,
    unit_of,
)
from pfail.model.units import DIMENSIONLESS
from pfail.registry import register_function


def _of_plain(op: str, name: str, doc: str) -> Callable[[Value], Expr]:
    def function(x: Value) -> Expr:
        argument = as_plain(x, f"the argument of {name}")
        if op in ("sin", "cos", "tan") and is_bare(argument) and abs(argument.value()) > math.tau:
            angle = label_of(argument)
            raise InputError(f"{name}({angle}) is in radians; write {angle} deg, or {angle} rad")
        return Expr(computed(op, node_of(argument)), DIMENSIONLESS)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = doc
    return register_function(function)


exp = _of_plain("exp", "exp", "e to the power x.")
log = _of_plain("log", "log", "The natural logarithm.")
sin = _of_plain("sin", "sin", 'The sine of an angle: in radians, or like "30 deg".')
cos = _of_plain("cos", "cos", 'The cosine of an angle: in radians, or like "30 deg".')
tan = _of_plain("tan", "tan", 'The tangent of an angle: in radians, or like "30 deg".')
asin = _of_plain("asin", "asin", "The inverse sine, in radians.")
acos = _of_plain("acos", "acos", "The inverse cosine, in radians.")
atan = _of_plain("atan", "atan", "The inverse tangent, in radians.")


@register_function
def log10(x: Value) -> Expr:
    """The logarithm to base 10."""
    return log(as_plain(x, "the argument of log10")) / math.log(10)


@register_function
def sqrt(x: Value) -> Expr:
    """The square root."""
    return as_number(x) ** 0.5


@register_function
def atan2(y: Value, x: Value) -> Expr:
    """The angle of the point (x, y), in radians."""
    nodes, _ = common("atan2 cannot relate {} to {}", [y, x])
    return Expr(computed("atan2", *nodes), DIMENSIONLESS)


@register_function
def hypot(first: Value, *others: Value) -> Expr:
    """The root of the sum of squares."""
    nodes, model = common("hypot cannot combine {} with {}", [first, *others])
    return like(model, graph.fold("add", [node**2 for node in nodes]) ** 0.5)


def minimum(first: Value, *others: Value) -> Expr:
    """The least of the values: `min` in a formula."""
    nodes, model = common("min cannot compare {} with {}", [first, *others])
    return like(model, graph.fold("min", nodes))


def maximum(first: Value, *others: Value) -> Expr:
    """The greatest of the values: `max` in a formula."""
    nodes, model = common("max cannot compare {} with {}", [first, *others])
    return like(model, graph.fold("max", nodes))


@register_function
def where(test: Expr, a: Value, b: Value) -> Expr:
    """`a` where the test holds, else `b`. The one that is not chosen may be undefined."""
    test, a, b = as_condition(test), as_expr(a), as_expr(b)
    if is_condition(a):
        return (test & a) | (~test & b)
    nodes, model = common("where cannot choose between {} and {}", [a, b])
    return like(model, graph.make("where", node_of(test), *nodes))


@register_function
def at_least(k: Value, *conditions: Expr) -> Expr:
    """True when `k` or more of the conditions are."""
    count = node_of(as_plain(k, "the k of at_least"))
    if count.op != "const" or count.payload not in range(1, len(conditions) + 1):
        raise InputError(f"the k of at_least must be a whole number from 1 to {len(conditions)}")
    wanted = int(count.payload)
    if wanted * (len(conditions) - wanted) > 10_000:
        raise InputError(f"at_least({wanted}, ...) of {len(conditions)} conditions is too large")
    # reached[j]: at least j of the conditions so far. Counts that cannot grow to k are left out.
    reached: dict[int, Expr] = {}
    for seen, condition in enumerate(map(as_condition, conditions), start=1):
        for j in range(min(wanted, seen), max(0, wanted - len(conditions) + seen - 1), -1):
            gained = condition if j == 1 else reached[j - 1] & condition
            reached[j] = reached[j] | gained if j in reached else gained
    return reached[wanted]


def require(value: Value, condition: Expr, message: str, **shown: Value) -> Expr:
    """`value`, valid only while `condition` holds.

    A breach by the parameters, or at the variables' medians, is refused with `message` and the
    `shown` values. In a single sample it leaves the value undefined.
    """
    value = as_number(value)
    details = {name: as_number(detail) for name, detail in shown.items()}
    rule = Requirement(message, tuple((name, unit_of(d)) for name, d in details.items()))
    test, nodes = node_of(as_condition(condition)), [node_of(d) for d in details.values()]
    near = graph.walk([test, *nodes], lambda node: node.op != "parameter" and not node.random)
    if any(node.op == "parameter" or node.random for node in near):
        return like(value, graph.make("require", node_of(value), test, *nodes, payload=rule))
    holds, *numbers = graph.evaluate([test, *nodes], {})
    if holds != 1:
        raise InputError(rule.breach(numbers))
    return value


register_function(minimum, "min")
register_function(maximum, "max")
register_function(lambda x: abs(as_number(x)), "abs")
