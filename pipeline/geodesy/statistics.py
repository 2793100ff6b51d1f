"""Critical values of statistical tests."""

import math
from functools import lru_cache
from statistics import NormalDist

# Within these, a short series serves, and a small job does not wait for SciPy to load.
_MOST_FREEDOM = 200
_LEAST_RISK = 1e-20
_MOST_RISK = 0.999
_SETTLED = 1e-10


def normal_limit(risk: float) -> float:
    """The size, of either sign, that a standard normal variable exceeds with probability `risk`.

    >>> round(normal_limit(0.05), 2)
    1.96
    """
    return -NormalDist().inv_cdf(risk / 2)


def student_limit(degrees_of_freedom: float, risk: float) -> float:
    """The size, of either sign, that Student's t exceeds with probability `risk`.

    >>> round(student_limit(10, 0.05), 2)
    2.23
    """
    from scipy.special import stdtrit

    return -float(stdtrit(degrees_of_freedom, risk / 2))


@lru_cache(maxsize=1024)
def chi_square_limit(degrees_of_freedom: float, risk: float) -> float:
    """The value that a chi-square variable exceeds with probability `risk`.

    >>> round(chi_square_limit(2, 0.05), 2)
    5.99
    """
    is_few = 1 <= degrees_of_freedom <= _MOST_FREEDOM and degrees_of_freedom % 1 == 0
    if not (is_few and _LEAST_RISK <= risk <= _MOST_RISK):
        from scipy.special import chdtri

        return float(chdtri(degrees_of_freedom, risk))
    if degrees_of_freedom == 1:
        return normal_limit(risk) ** 2
    # Newton's method on the tail's logarithm, which is concave, so that it cannot go astray.
    limit = float(degrees_of_freedom)
    step = math.inf
    while abs(step) > _SETTLED * limit:
        tail, density = _chi_square_tail(int(degrees_of_freedom), limit)
        step = math.log(tail / risk) * tail / density
        limit += step
    return limit


def _chi_square_tail(freedom: int, value: float) -> tuple[float, float]:
    """The probability beyond `value`, and the density there, for two or more degrees of freedom.

    With h half the value, the tail is the sum of exp(-h) h^a / a! over a = freedom/2 - 1,
    freedom/2 - 2, ... down to 0 or 1/2, and erfc(sqrt h) more if the freedom is odd
    (Abramowitz and Stegun 1964, 26.4.4 and 26.4.5).
    """
    half = value / 2
    powers = [twice / 2 for twice in range(freedom - 2, -1, -2)]
    terms = [math.exp(a * math.log(half) - half - math.lgamma(a + 1)) for a in powers]
    odd_part = math.erfc(math.sqrt(half)) if freedom % 2 else 0.0
    return math.fsum([*terms, odd_part]), terms[0] / 2
