"""The units that pfail takes from the pint library.

pint joins any prefix to any symbol, and allows a plural of each. So it reads `Pas` as pascals,
`ftlb` as femto-troy-pounds and `cfm` as centifermis. A name is taken only if it is spelled out, or
if it is a symbol that engineers use, with a prefix that they give it.
"""

import functools
import re
from fractions import Fraction
from typing import Any

# Symbols, and their usual prefixes. An empty prefix allows the symbol alone.
_PREFIXES = {
    "N Pa J W Hz l L ℓ": ",p,n,µ,m,c,d,da,h,k,M,G,T",
    "m g": ",f,p,n,µ,m,c,d,da,h,k",
    "bar": ",n,µ,m,c,d,k,M",
    "s sec K A amp mol V Ω ohm Wh Ah VA eV cal Gy Sv torr Wb": ",p,n,µ,m,k,M,G",
    "Wh eV": "T",
    "J": "P,E",
    "F C": "p,n,µ,m",
    "H S": ",p,n,µ,m,k",
    "Da pc": ",k",
    "T": "n,µ,m",
    "t": "M,G",
    "P St": ",c,m",
    "psi lbf lb yr a": ",k,M",
    "Btu BTU ft h hr gf gal tex rpm": ",k",
    "in inch reyn": ",µ",
    "mHg": "m,c",
    "d Å \u212b µ th yd nmi ha cc qt floz oz ozf ozt pdl dyn erg at atm inHg ftHg hp rps "
    "mph MPH kph KPH mps fps slm slpm degK degR Δcelsius ΔdegC ΔdegF dtex den cmil FBM "
    "au ly amu ct cwt dwt toz pt bu tsp tbsp thm toe mho At Oe Mx BDFT LMH RKM mgf lbfs "
    # Elsewhere, an s after a symbol is more likely a second.
    "lbs klbs ozs yds ins gals Btus BTUs hrs mins secs msecs µsecs yrs amps ohms bars "
    "mbars atms ergs kips cals kcals mols rpms thous": "",
}
SYMBOLS = frozenset(
    prefix + symbol
    for symbols, prefixes in _PREFIXES.items()
    for symbol in symbols.split()
    for prefix in prefixes.split(",")
)
# A name of five or more letters is spelled out, and so are these.
_SHORT_WORDS = (
    "acre amp bar barn blob cup day dram dyne erg feet foot gill gram gray hour inch kip knot mile "
    "mole ohm peck pint pond quad reyn rod slug torr volt watt week yard year"
)
# Words that mean something else to an engineer, and units that differ from country to country.
_OTHER_MEANING = re.compile(
    r"sigma|gamma|lambda|point|section|chain|quarter|fifth|shake|particle|molec|barrel"
    r"|ton_force|force_ton|perch"
)
_BASES = ("kilogram", "meter", "second", "kelvin", "ampere", "mole", "°C", "°F")


def is_usual(name: str) -> bool:
    """Whether an engineer means by `name` what pint does."""
    return re.sub("^[uμ](?=.)|^μ$", "µ", name) in SYMBOLS or _is_spelled_out(name)


def read(name: str) -> tuple[float, tuple[Fraction, ...]] | None:
    """The factor and the dimension that pint gives to `name`."""
    import pint

    try:
        one = _registry().Quantity(1.0, name).to_base_units()
        if _registry().Quantity(0.0, name).to_base_units().magnitude != 0:
            return None
    except (pint.PintError, ValueError, TypeError, AttributeError):
        return None
    powers = dict(one.unit_items())
    powers.pop("radian", None)
    dimension = tuple(Fraction(powers.pop(base, 0)).limit_denominator(100) for base in _BASES)
    # What is left is outside mechanics. A dimensionless result is one of pint's constants.
    if powers or not any(dimension) or one.magnitude <= 0:
        return None
    return float(one.magnitude), dimension


def _is_spelled_out(name: str) -> bool:
    """Whether `name` is a word, with or without a prefix and the s of a plural."""
    for prefix, _, _ in _registry().parse_unit_name(name):
        if prefix and name.startswith(prefix) and name.removeprefix(prefix) in SYMBOLS:
            return True
        short = "[kMGcmµμun]" if prefix else ""
        if match := re.fullmatch(f"(?:{prefix}|{short})(.+?)s?", name):
            word = match[1]
            spelled = len(word) > 4 or "_" in word or word in _SHORT_WORDS.split()
            return spelled and not _OTHER_MEANING.fullmatch(word)
    return False


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
