"""Branch-free elementary functions on SIMD lanes, good to a few ulp, special values included.

The polynomials are Chebyshev fits (mpmath's `chebyfit`) to the function and range named above each,
lowest power first.
"""

import math
from collections.abc import Sequence

from pfail_kernels.jit.simd import Lanes, either

# Adding this rounds a double to an integer, and leaves that integer in the low bits.
_ROUNDER = 1.5 * 2.0**52
_LN2 = (0.6931471805599453, 2.3190468138462996e-17)
_PI = (3.141592653589793, 1.2246467991473532e-16, -2.9947698097183397e-33)
_SMALLEST_NORMAL = 2.0**-1022

# fmt: off
# (exp(r) − 1 − r) / r² for |r| ≤ ln(2)/2
_EXP = (
    0.5000000000000001, 0.16666666666666669, 0.041666666666623824, 0.008333333333330039,
    0.0013888888917367081, 0.00019841269863171557, 2.4801521057868204e-05, 2.7557268276905696e-06,
    2.7620201591031547e-07, 2.5100472505694996e-08,
)
# (2·atanh(s)/s − 2) / s², in s², for |s| ≤ (√2 − 1)/(√2 + 1)
_LOG = (
    0.666666666666667, 0.3999999999989889, 0.28571428626253836, 0.22222211089379496,
    0.1818289243253687, 0.15331611722055008, 0.14617807153417325,
)
# ((2·atanh(s)/s − 2) / s² − 2/3) / s², likewise
_LOG_WIDE = (
    0.4, 0.2857142857142937, 0.22222222221652765, 0.18181818336099848, 0.1538459488700718,
    0.1333480879881234, 0.11706126464563398, 0.11724327060846747,
)
# (sin(r)/r − 1) / r², in r², for |r| ≤ π/2
_SIN = (
    -0.16666666666666666, 0.008333333333333316, -0.00019841269841254885, 2.7557319219139183e-06,
    -2.505210761393476e-08, 1.6058977114074673e-10, -7.643963965925357e-13, 2.731365867494017e-15,
)
# Φ(−x)·exp(x²/2)·(x + 5), in (x − 5)/(x + 5), for 0 ≤ x ≤ 40
_MILLS = (
    0.769193049750063, -0.6653825028900567, 0.49530561596997386, -0.31353315667129955,
    0.16502036617051113, -0.06911863870640436, 0.020795066797416595, -0.0029933767701593532,
    -0.0007978693739469138, 0.0005448990707733159, -5.937586780212169e-05, -4.976288868029808e-05,
    1.6681694446690882e-05, 3.981274923141603e-06, -2.770264894685992e-06, -3.376318795644607e-07,
    4.343124300104718e-07, 4.385236079192329e-08, -6.65400740125251e-08, -1.0623937439932971e-08,
    7.573702456952603e-09, 2.2061860857956886e-09,
)
# ln(Φ(−x)·exp(x²/2)·x·√(2π))·x², in 1/x²: not a fit, but the asymptotic series, for x ≥ 21
_LOG_MILLS = (-1.0, 5 / 2, -37 / 3, 353 / 4, -4081 / 5, 55205 / 6, -854197 / 7)
# Wichura's rational approximations to Φ⁻¹ (Algorithm AS 241, Applied Statistics 37, 1988):
# numerators and denominators for the centre, the near tail and the far tail.
_WICHURA = (
    ((3.3871328727963665, 133.14166789178438, 1971.5909503065513, 13731.69376550946,
      45921.95393154987, 67265.7709270087, 33430.57558358813, 2509.0809287301227),
     (1.4234371107496835, 4.630337846156546, 5.769497221460691, 3.6478483247632045,
      1.2704582524523684, 0.2417807251774506, 0.022723844989269184, 0.0007745450142783414),
     (6.657904643501103, 5.463784911164114, 1.7848265399172913, 0.29656057182850487,
      0.026532189526576124, 0.0012426609473880784, 2.7115555687434876e-05, 2.0103343992922881e-07)),
    ((1.0, 42.31333070160091, 687.1870074920579, 5394.196021424751,
      21213.794301586597, 39307.89580009271, 28729.085735721943, 5226.495278852854),
     (1.0, 2.053191626637759, 1.6763848301838038, 0.6897673349851,
      0.14810397642748008, 0.015198666563616457, 0.0005475938084995345, 1.0507500716444169e-09),
     (1.0, 0.599832206555888, 0.1369298809227358, 0.014875361290850615,
      0.0007868691311456133, 1.8463183175100548e-05, 1.421511758316446e-07,
      2.0442631033899397e-15)),
)
# fmt: on


def exp(x: Lanes, correction: Lanes | None = None) -> Lanes:
    """exp(x + correction), where the correction is below x's last digit."""

    def parts(x: Lanes) -> tuple[Lanes, Lanes]:
        """m, and a word that ends in k, for a result of m·2^k."""
        rounded = x.fma(1 / _LN2[0], _ROUNDER)
        k = rounded - _ROUNDER
        r = k.fma(-_LN2[1], k.fma(-_LN2[0], x))
        return _expm1_near_zero(r + correction if correction else r) + 1.0, rounded.bits()

    def quick() -> Lanes:
        mantissa, k = parts(x)
        return (mantissa.bits() + (k << 52)).floats()

    def careful() -> Lanes:
        mantissa, k = parts((x < -746.0).select(-746.0, (x > 710.0).select(710.0, x)))
        # 2^k in two factors, so that results overflow and underflow as they should.
        half = (k + 2046) >> 1
        return mantissa * (half << 52).floats() * ((k + 2046 - half) << 52).floats()

    return either(~(abs(x) < 700.0), careful, quick)


def expm1(x: Lanes) -> Lanes:
    return (abs(x) < _LN2[0] / 2).select(_expm1_near_zero(x), exp(x) - 1.0)


def log(x: Lanes) -> Lanes:
    def joined(k: Lanes, f: Lanes) -> Lanes:
        s = f / (f + 2.0)
        square = s * s
        # 2s = f − s·f keeps the rounding of s out of the leading term.
        mantissa = s.fma(square.fma(_polynomial(square, _LOG), -f), f)
        return k.fma(_LN2[0], k.fma(_LN2[1], mantissa))

    return either(
        _is_special(x), lambda: _log_specials(x, joined(*_split_any(x))), lambda: joined(*_split(x))
    )


def log1p(x: Lanes) -> Lanes:
    total = x + 1.0
    lost = (x - (total - 1.0)) / total
    return log(total) + (abs(lost) < 1.0).select(lost, 0.0)


def power(x: Lanes, y: Lanes) -> Lanes:
    """As C's pow, except that NaN in gives NaN out."""
    rare = _is_special(x) | ~(abs(y) < math.inf)
    return either(rare, lambda: _any_power(x, y), lambda: _raised(*_log_wide(*_split(x)), y))


def _raised(high: Lanes, low: Lanes, y: Lanes) -> Lanes:
    """exp(y·(high + low))."""
    product = y * high
    lost = y.fma(low, y.fma(high, -product))
    return exp(product, (abs(product) < 750.0).select(lost, 0.0))


def _any_power(x: Lanes, y: Lanes) -> Lanes:
    size = abs(x)
    high, low = _log_wide(*_split_any(size))
    result = _raised(_log_specials(size, high), low, y)
    result = (y.compare("==", 0.0) | size.compare("==", 1.0)).select(1.0, result)
    whole = y.call("floor").compare("==", y)
    odd = whole & (y * 0.5).call("floor").compare("!=", y * 0.5)
    result = odd.select(result.call("copysign", x), result)
    undefined = x.unordered(y) | ((x < 0.0) & (x > -math.inf) & ~whole)
    return undefined.select(math.nan, result)


def sin(x: Lanes) -> Lanes:
    rounded = x.fma(1 / math.pi, _ROUNDER)
    return _wave(x, rounded - _ROUNDER, rounded, "sin")


def cos(x: Lanes) -> Lanes:
    rounded = x.fma(1 / math.pi, 0.5) + _ROUNDER
    return _wave(x, (rounded - _ROUNDER) - 0.5, rounded, "cos")


def ndtr(x: Lanes) -> Lanes:
    """The standard normal distribution function, with full relative accuracy in the lower tail."""
    size = abs(x)
    size = (size > 40.0).select(40.0, size)
    inverse = size.like(1.0) / (size + 5.0)
    half = size * -0.5
    exponent = half * size
    tail = _polynomial((size - 5.0) * inverse, _MILLS) * inverse
    tail = tail * exp(exponent, half.fma(size, -exponent))
    return (x > 0.0).select(1.0 - tail, tail)


def ndtri(p: Lanes) -> Lanes:
    """The inverse of `ndtr`."""
    q = p - 0.5
    tail = (q < 0.0).select(p, 1.0 - p)
    r = (-log(tail)).call("sqrt")
    central, near = abs(q) < 0.425, r < 5.0
    arguments = ((-q).fma(q, 0.180625), r - 1.6, r - 5.0)

    def quotient(far: bool) -> Lanes:
        def piecewise(pieces: Sequence[Sequence[float]]) -> Lanes:
            centre, close, beyond = map(_polynomial, arguments, pieces)
            return central.select(centre, near.select(close, beyond) if far else close)

        ratio = piecewise(_WICHURA[0]) / piecewise(_WICHURA[1])
        return tail.compare("==", 0.0).select(math.inf, ratio) if far else ratio

    ratio = either(~near, lambda: quotient(True), lambda: quotient(False))
    return central.select(ratio * q, ratio.call("copysign", q))


def ndtri_scaled(p: Lanes, shift: Lanes) -> Lanes:
    """ndtri(p·exp(−shift)). With a shift above 0, p must be below 1e-98."""
    far, ordinary = shift > 0.0, ndtri(p)

    def far_out() -> Lanes:
        square = start = (shift - log(p)) * 2.0 - math.log(math.tau)
        # Each step of this fixed-point iteration divides the error of x² by x², which is over 440.
        for _ in range(6):
            inverse = p.like(1.0) / square
            square = (inverse * 2.0).fma(_polynomial(inverse, _LOG_MILLS), start - log(square))
        return (far & (p > 0.0)).select(-square.call("sqrt"), ordinary)

    return either(far, far_out, lambda: ordinary)


def _polynomial(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    """Horner's rule on the even and the odd terms separately, which halves the dependency chain.

    Interleaving more than these two chains does not make it faster.
    """
    square = x * x

    def horner(terms: Sequence[float]) -> Lanes:
        total = x.like(terms[-1])
        for term in terms[-2::-1]:
            total = total.fma(square, term)
        return total

    return horner(coefficients[1::2]).fma(x, horner(coefficients[0::2]))


def _expm1_near_zero(r: Lanes) -> Lanes:
    return (r * r).fma(_polynomial(r, _EXP), r)


def _is_special(x: Lanes) -> Lanes:
    """True unless x is positive, finite and not subnormal."""
    return ~((x > _SMALLEST_NORMAL) & (x < math.inf))


def _split(x: Lanes) -> tuple[Lanes, Lanes]:
    """k and f with x = 2^k·(1 + f) and √½ ≤ 1 + f < √2, for an x that is not special."""
    root_half = x.like(math.sqrt(0.5)).bits()
    bits = x.bits() + (x.like(1.0).bits() - root_half)
    k = ((bits >> 52) | x.like(2.0**52).bits()).floats() - (2.0**52 + 1023)
    return k, ((bits & (2**52 - 1)) + root_half).floats() - 1.0


def _split_any(x: Lanes) -> tuple[Lanes, Lanes]:
    subnormal = x < _SMALLEST_NORMAL
    k, f = _split(subnormal.select(x * 2.0**54, x))
    return k - subnormal.select(54.0, 0.0), f


def _log_specials(x: Lanes, regular: Lanes) -> Lanes:
    regular = (x < math.inf).select(regular, x)
    return (x > 0.0).select(regular, x.compare("==", 0.0).select(-math.inf, math.nan))


def _log_wide(k: Lanes, f: Lanes) -> tuple[Lanes, Lanes]:
    """The logarithm as the sum of two doubles: `power` multiplies its error by up to 700."""
    divisor = f + 2.0
    inverse = f.like(1.0) / divisor
    s = f * inverse
    s_low = (-s).fma(f - (divisor - 2.0), (-s).fma(divisor, f)) * inverse
    square = s * s
    cube = square * s
    cube_low = s.fma(s, -square).fma(s, square.fma(s, -cube))
    third = cube * (2 / 3)
    low = cube.fma(2 / 3, -third) + cube.fma(3.700743415417188e-17, cube_low * (2 / 3))
    low = (cube * square).fma(_polynomial(square, _LOG_WIDE), low)
    low = s_low.fma(square.fma(square.fma(2.0, 2.0), 2.0), low)
    high = k * _LN2[0]
    low = low + k.fma(_LN2[1], k.fma(_LN2[0], -high))
    for term in (s + s, third):
        total = high + term
        high, low = total, low + ((high - total) + term)
    total = high + low
    return total, (high - total) + low


def _wave(x: Lanes, turns: Lanes, parity: Lanes, name: str) -> Lanes:
    """sin(x − turns·π), negated where `parity` is odd. Huge angles go to the C library."""
    r = x
    for part in _PI:
        r = turns.fma(-part, r)
    square = r * r
    value = (r * square).fma(_polynomial(square, _SIN), r)
    value = (value.bits() ^ (parity.bits() << 63)).floats()
    huge = abs(x) > 1e9
    return either(huge, lambda: huge.select(x.lane_by_lane(name), value), lambda: value)
