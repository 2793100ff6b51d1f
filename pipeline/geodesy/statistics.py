"""Critical values, from scipy's special functions, which load far faster than scipy.stats."""

from scipy.special import chdtri


def chi_square_limit(degrees_of_freedom: float, risk: float) -> float:
    """The value that a chi-square variable exceeds with probability `risk`.

    >>> round(chi_square_limit(2, 0.05), 2)
    5.99
    """
    return float(chdtri(degrees_of_freedom, risk))
