"""Seeded random problems from every family, and from mixtures of them."""

import random
from dataclasses import replace
from functools import partial

from . import random_sums, random_systems
from .combinations import combine
from .draws import log_uniform, shares
from .random_sums import barriers, heavy_tail, resonance, service_load


def generate(seed, family=None, size=None, pf=None):
    """Draw a problem with an exact answer.

    Parameters
    ----------
    seed : int
        The same arguments always give the same problem.
    family : str, optional
        A key of FAMILIES. By default it is drawn with the weights there.
    size : int, optional
        About how many variables, at least 5. By default 5 to 100, and up to 300 for one seed in
        ten. Some families have a smaller maximum.
    pf : float, optional
        About which Pf, at most 0.01. By default it is log-uniform from 1e-12 to 1e-5.

    Returns
    -------
    Problem
    """
    rng = random.Random(seed)
    drawn = rng.choices(list(FAMILIES), [weight for _, weight in FAMILIES.values()])[0]
    sizes = (5, 100) if rng.random() < 0.9 else (100, 300)
    drawn_size, drawn_pf = round(log_uniform(rng, *sizes)), log_uniform(rng, 1e-12, 1e-5)
    family = family or drawn
    problem = FAMILIES[family][0](rng, size or drawn_size, pf or drawn_pf)
    name = "_".join(filter(None, [family, problem.name, str(seed)]))
    return replace(problem, name=name, family=family)


def _two_mechanisms(rng, size, pf):
    first, second = rng.sample([barriers, heavy_tail, resonance], 2)
    problem = service_load(rng, size, pf, [first, second])
    return replace(problem, name=f"{first.__name__}_with_{second.__name__}")


def _two_problems(rng, size, pf, joint):
    if joint == "or":
        pfs = [share * pf for share in shares(rng, 2)]
    else:
        exponent = rng.uniform(0.35, 0.65)
        pfs = [pf**exponent, pf ** (1 - exponent)]
    families = rng.choices(list(_SINGLE), [weight for _, weight in _SINGLE.values()], k=2)
    sizes = [max(5, round(share * size)) for share in shares(rng, 2)]
    first, second = (_SINGLE[families[i]][0](rng, sizes[i], pfs[i]) for i in range(2))
    problem = combine(first, joint, second, one_mode=rng.random() < 0.6)
    return replace(problem, name=f"_{joint}_".join(families))


# Each family has a function that draws a problem, and its percentage of the seeds.
_SINGLE = {
    "barriers": (partial(service_load, mechanisms=[barriers]), 9),
    "heavy_tail": (partial(service_load, mechanisms=[heavy_tail]), 5),
    "resonance": (partial(service_load, mechanisms=[resonance]), 6),
    "missing_parts": (random_sums.missing_parts, 6),
    "skewed_sum": (random_sums.skewed_sum, 8),
    "product": (random_sums.product, 3),
    "weakest_link": (random_systems.weakest_link, 9),
    "k_of_n": (random_systems.k_of_n, 8),
    "daniels": (random_systems.daniels, 4),
    "first_passage": (random_systems.first_passage, 6),
    "waves": (random_systems.waves, 3),
    "correlated": (random_systems.correlated, 3),
}
FAMILIES = _SINGLE | {
    "two_mechanisms": (_two_mechanisms, 10),
    "series": (partial(_two_problems, joint="or"), 13),
    "parallel": (partial(_two_problems, joint="and"), 7),
}
