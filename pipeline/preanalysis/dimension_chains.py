"""Dimension chains: how much of a building's tolerance is left for the survey.

The formulas are those of a Ukrainian university textbook of engineering geodesy, chapter 6.
Lengths and standard errors are in metres.
"""

import math
from collections.abc import Mapping, Sequence

from schemas.answers.works import DimensionChain, PartTolerance, SurveyShares
from schemas.norms import SIGMAS
from schemas.verdicts import FAIL, NOT_JUDGED, judge
from schemas.works import Chain, Link, Part

# A survey with this share of the builder's error adds only 6% to the total.
_USUAL_SHARE = 0.35
# These make the two terms of M^2 = m_axes^2 + 2 m_plumbing^2 equal.
_AXES_SHARE = 0.71
_PLUMBING_SHARE = 0.5
# A factory keeps its parts within three standard errors either way.
_SIGMAS_IN_A_TOLERANCE = 6


def part_tolerance(part: Part) -> PartTolerance:
    """The tolerance is i K, where i = (0.8 + 0.001 sqrt l)(cbrt(l + 25) + 0.01 cbrt(l^2)) mm.

    l is the middle of the interval of sizes, in millimetres, and K the class's accuracy factor.
    """
    middle = 1000 * (sum(part.interval) / 2 if part.interval else part.size)
    growth = math.cbrt(middle + 25) + 0.01 * math.cbrt(middle**2)
    unit = (0.8 + 0.001 * math.sqrt(middle)) * growth / 1000
    tolerance = unit * part.accuracy_factor
    return PartTolerance(
        name=part.name,
        tolerance_unit=unit,
        tolerance=tolerance,
        deviation=tolerance / 2,
        smallest=part.size - tolerance / 2,
        largest=part.size + tolerance / 2,
        error=tolerance / _SIGMAS_IN_A_TOLERANCE,
    )


def solve_chain(chain: Chain, name: str, parts: Mapping[str, float]) -> DimensionChain:
    """`parts` has the standard error of each part that a link may name."""
    making = _root_sum(chain.making, parts)
    erection = _root_sum(chain.erection, parts)
    building = math.hypot(making, erection)
    allowed = _survey_allowance(chain, building)
    planned = None
    if chain.axes_sigma is not None and chain.plumbing_sigma is not None:
        planned = math.sqrt(chain.axes_sigma**2 + 2 * chain.plumbing_sigma**2)
    verdict = NOT_JUDGED if planned is None else judge(planned, allowed)
    return DimensionChain(
        name=name,
        making=making,
        erection=erection,
        building=building,
        allowed=_shares(allowed, chain) if allowed else None,
        planned=None if planned is None else _shares(planned, chain),
        verdict=verdict if allowed else FAIL,
    )


def _root_sum(links: Sequence[Link], parts: Mapping[str, float]) -> float:
    """M^2 = sum of count (factor m)^2."""
    variance = 0.0
    for link in links:
        sigma = parts[link.name] if link.sigma is None else link.sigma
        variance += link.count * (link.factor * sigma) ** 2
    return math.sqrt(variance)


def _survey_allowance(chain: Chain, building: float) -> float:
    """A share of the builder's error, or of the whole where that is unknown; or what is left."""
    share = chain.share or _USUAL_SHARE
    if chain.tolerance is None:
        return share * building
    whole = chain.tolerance / SIGMAS
    if not building:
        return share * whole
    left = math.sqrt(max(whole**2 - building**2, 0.0))
    return min(left, share * building) if chain.share else left


def _shares(error: float, chain: Chain) -> SurveyShares:
    axes = _AXES_SHARE * error
    plumbing = _PLUMBING_SHARE * error
    return SurveyShares(
        error=error,
        axes=axes,
        axes_ratio=chain.span / axes if error else None,
        plumbing=plumbing,
        plumbing_ratio=chain.height / plumbing if error else None,
    )
