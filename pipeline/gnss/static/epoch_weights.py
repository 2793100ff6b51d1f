"""The weights of one epoch's differences between two receivers."""

from schemas.tables import Floats

# The sigmas, in metres, that `elevation_weights` starts from.
PHASE_SIGMA = 0.003
CODE_SIGMA = 0.4


def elevation_weights(sines: Floats, sigma: float) -> Floats:
    """Weights in 1/m^2, from the variance sigma^2 (1 + 1 / sin^2(elevation))."""
    return 1 / (sigma**2 * (1 + 1 / sines**2))
