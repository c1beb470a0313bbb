"""Systems of parts under one load: the weakest link, k out of n, and Daniels' bundle."""

import math

import numpy as np
from scipy.special import bdtrc, factorial

from .distributions import declared, nodes, probability
from .problem import Problem, numbered

STEP = 0.02


def k_of_n(k, parts, relation, limit, form="at_least"):
    """Fails if k parts are below a load S ("<"), or above a resistance R (">").

    The form "count" adds up the failed parts. For k = 1 there are also "extreme" (min or max),
    "margins" (the least margin), "or" and "modes".
    """
    variables = numbered("x", parts)
    shared, name = declared("S" if relation == "<" else "R", limit)
    conditions = [f"{x} {relation} {name}" for x in variables]
    margins = [f"{x} - {name}" if relation == "<" else f"{name} - {x}" for x in variables]
    extreme = "min" if relation == "<" else "max"
    formulas = {
        "at_least": f"at_least({k}, {', '.join(conditions)})",
        "count": " + ".join(f"where({each}, 1, 0)" for each in conditions) + f" > {k - 0.5}",
        "extreme": f"{extreme}({', '.join(variables)}) {relation} {name}",
        "margins": f"min({', '.join(margins)}) < 0",
        "or": " or ".join(conditions),
    }
    modes = numbered("m", conditions) if form == "modes" else {"g": formulas[form]}
    return Problem(variables | shared, modes, lambda: _at_least(k, parts, relation, limit))


def daniels(count, strength, load):
    """Brittle fibres that share a load equally. When one breaks, the others take its share."""
    variables = numbered("x", [strength] * count)
    shared, name = declared("S", load)
    stages = (
        f"at_least({broken + 1}, {', '.join(f'{x} < {name}/{count - broken}' for x in variables)})"
        for broken in range(count)
    )

    def reference():
        loads, weights = nodes(load, 10 * STEP)
        return weights @ [_bundle_breaks(count, strength, each) for each in loads]

    return Problem(variables | shared, {"g": " and ".join(stages)}, reference)


def _at_least(k, parts, relation, limit):
    """The parts are independent once the limit is given."""
    limits, weights = nodes(limit, STEP)
    if all(part == parts[0] for part in parts):
        return weights @ bdtrc(k - 1, len(parts), probability(parts[0], relation, limits))
    # Row j is the probability that j parts have failed so far. The last row is for k or more.
    failed = np.zeros((k + 1, limits.size))
    failed[0] = 1
    for part in parts:
        moved = failed[:-1] * probability(part, relation, limits)
        failed[:-1] -= moved
        failed[1:] += moved
    return weights @ failed[-1]


def _bundle_breaks(count, strength, load):
    """The probability that, for every j, at least j fibres are weaker than load / (n − j + 1)."""
    fibres = np.arange(count + 1)
    factorials = factorial(fibres)
    bands = np.diff(probability(strength, "<", load / fibres[:0:-1]), prepend=0)
    # A multinomial sum over the number of fibres in each band. No term is negative.
    weaker = np.ones(1)
    for least, in_band in enumerate(bands[:, None] ** fibres / factorials, start=1):
        weaker = np.convolve(weaker, in_band)[: count + 1]
        weaker[:least] = 0
    return weaker[count] * math.factorial(count)
