"""Numbers as a reader sees them: probabilities, intervals, β and percentages."""

import math
import re
from collections.abc import Sequence

from pfail.registry import METHODS


def probability(pf: float) -> str:
    """Four figures, or more where they would hide that a probability is below 1."""
    if 0 < pf < 1e-3:
        return f"{pf:.3e}".replace("e-0", "e-")
    return reliability(pf) if 0.999 < pf < 1 else number(pf, 4)


def reliability(value: float, pf: float | None = None) -> str:
    """Enough decimals to show three figures of what is missing from 1."""
    missing = 1 - value if pf is None else pf
    if not 0 < missing < 0.5:
        return number(value, 4)
    if missing < 1e-13:
        return f"1 - {probability(missing)}"
    return f"{value:.{2 - math.floor(math.log10(missing))}f}"


def interval(ends: Sequence[float] | None) -> str:
    return " to ".join(map(probability, ends)) if ends else "–"


def beta(value: float | None) -> str:
    return "–" if value is None else f"{value:.4f}"


def percent(share: float | None) -> str:
    return "–" if share is None else f"{number(100 * share, 2 if share < 0.1 else 3)} %"


def number(value: float | None, digits: int = 5) -> str:
    """A number to `digits` significant figures, or a dash where there is none."""
    if value is None or math.isnan(value):
        return "–"
    return re.sub(r"e\+?(-?)0*(\d)", r"e\1\2", f"{value + 0.0:.{digits}g}")


def listing(names: Sequence[str], joint: str = "and", most: int = 3) -> str:
    """Like "a, b and c", or "a, b and 48 others"."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} others"]
    return f" {joint} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def method_title(name: str) -> str:
    """Like "importance sampling". A stored result may name a method that this pfail lacks."""
    return METHODS[name].title if name in METHODS else name
