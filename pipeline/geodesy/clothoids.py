"""Curves whose curvature changes evenly with length: clothoids, and so also arcs and lines.

A place is the complex number north + i east, so that a step along azimuth a is exp(i a), and a
positive curvature turns to the right.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Complexes = NDArray[np.complex128]
# Metres. A clothoid that leaves its first circle by less is computed as that circle, since the
# Fresnel integrals would be taken so far from their origin that they lose their digits.
_AS_A_CIRCLE = 1e-7


def clothoid_chords(curvature: ArrayLike, rate: ArrayLike, length: ArrayLike) -> Complexes:
    """From a curve's start to `length` metres along it: along the first tangent + i to its right.

    `curvature` k is at the start, in 1/m, and grows by `rate` c for each metre. The chord is the
    integral of exp(i (k s + c s²/2)). Completing the square turns it into the Fresnel integrals
    C(t) + i S(t), with t = (s + k/c) / sqrt(pi/|c|).

    >>> chord = clothoid_chords(0, 1 / (300 * 100), [100])[0]
    >>> round(float(chord.real), 4), round(float(chord.imag), 4)
    (99.7226, 5.5445)
    """
    curvatures, rates, lengths = np.broadcast_arrays(curvature, rate, np.atleast_1d(length))
    turn = curvatures * lengths
    # This is 2 R sin(turn / 2), in a form that also holds on a straight.
    chords = lengths * np.sinc(turn / (2 * np.pi)) * np.exp(0.5j * turn)
    is_spiral = np.abs(rates * lengths**3) / 6 > _AS_A_CIRCLE
    if is_spiral.any():
        from scipy.special import fresnel

        rates = rates[is_spiral]
        scale = np.sqrt(np.pi / np.abs(rates))
        from_origin = curvatures[is_spiral] / rates
        first_sine, first_cosine = fresnel(from_origin / scale)
        sine, cosine = fresnel((from_origin + lengths[is_spiral]) / scale)
        chord = scale * (cosine - first_cosine + 1j * np.sign(rates) * (sine - first_sine))
        chords[is_spiral] = chord * np.exp(-0.5j * rates * from_origin**2)
    return np.asarray(chords)
