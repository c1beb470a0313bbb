"""Which known names a mistyped one may be.

Names that look alike often differ in meaning: tan and tanh, x1 and x2, d_min and d_max. So the rule
is narrow. It allows one typing mistake in one word, and none in a place where a name has its
number, its prefix or its subscript.
"""

import re
from collections.abc import Iterable

_WORD = re.compile(r"\d+|[Mm](?:in|ax)(?![a-z])|[^\W\d_](?:(?!m(?:in|ax)(?![a-z]))[^\W\d_A-Z])*")


def corrections(typed: str, known: Iterable[str]) -> list[str]:
    """The known names that differ from `typed` in spelling alone."""
    words = _words(typed)
    others = {name: _words(name) for name in known}
    same = [name for name, other in others.items() if "".join(other) == "".join(words)]
    if typed.isalpha() and len(typed) > 2:
        same = same or [name for name in others if name.casefold() == typed.casefold()]
    return same or [name for name, other in others.items() if _one_word_mistyped(words, other)]


def _words(name: str) -> list[str]:
    """Words in lower case. A single letter keeps its case, as D and d are two diameters."""
    name = re.sub("[A-Z]{2,}", lambda capitals: capitals[0].capitalize(), name[:200])
    return [word.casefold() if word[1:] else word for word in _WORD.findall(name)]


def _one_word_mistyped(typed: list[str], known: list[str]) -> bool:
    if len(typed) != len(known):
        return False
    pairs = [(a, b) for a, b in zip(typed, known, strict=True) if a != b]
    if len(pairs) != 1 or not "".join(pairs[0]).isalpha():
        return False
    subscript = len(typed) > 1 and min(map(len, pairs[0])) < 3
    return not subscript and (_mistyped(*pairs[0]) or _mistyped(*map(_undoubled, pairs[0])))


def _undoubled(word: str) -> str:
    return re.sub(r"(.)\1", r"\1", word)


def _mistyped(typed: str, known: str) -> bool:
    """Whether two letters are swapped, or one is missing, wrong or too many."""
    at = next((i for i, pair in enumerate(zip(typed, known, strict=False)) if len({*pair}) > 1), -1)
    if at < 0:
        plural = typed == known + "s" and len(known) > 2
        return typed == known or plural or (typed == known[:-1] and len(typed) > 3)
    a, b = typed[at:], known[at:]
    if a == b[1::-1] + b[2:]:
        return len(known) > 2
    inside = at > 0 and len(known) > 3
    return inside and (a == b[1:] or a[1:] == b or a[1:] == b[1:] != "")
