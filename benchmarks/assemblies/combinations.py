"""Two independent problems in series or in parallel."""

import re
from dataclasses import replace

from .problem import Problem


def combine(first, joint, second, one_mode):
    """Join two problems with "or" or "and", in one formula or as two modes of a system."""
    first, second = _prefixed(first, "a_"), _prefixed(second, "b_")
    left, right = (" or ".join(problem.modes.values()) for problem in (first, second))

    def reference():
        both = first.pf * second.pf
        return both if joint == "and" else first.pf + second.pf - both

    return Problem(
        first.variables | second.variables,
        {"g": f"({left}) {joint} ({right})"} if one_mode else {"first": left, "second": right},
        reference,
        first.pf_cov + second.pf_cov,
        first.derived | second.derived,
        first.pairs + second.pairs,
        "first and second" if joint == "and" and not one_mode else "",
    )


def _prefixed(problem, prefix):
    """The same problem with a prefix on every variable and derived value."""
    names = {name: prefix + name for name in problem.variables | problem.derived}

    def renamed(formula):
        return re.sub(r"\w+", lambda word: names.get(word[0], word[0]), formula)

    return replace(
        problem,
        variables={names[name]: dist for name, dist in problem.variables.items()},
        modes={name: renamed(formula) for name, formula in problem.modes.items()},
        derived={names[name]: renamed(formula) for name, formula in problem.derived.items()},
        pairs=tuple((names[x], names[y], rho) for x, y, rho in problem.pairs),
    )
