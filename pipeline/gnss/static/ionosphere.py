"""How strong the ionosphere is during a session, from each receiver's own two frequencies.

Ambiguities hide the ionosphere's steady difference between two receivers, and that part leads
to wrong integers. Its size follows the ionosphere's whole strength, which is not hidden.
"""

import numpy as np

from pipeline.gnss.static.differences import Differences
from pipeline.gnss.static.measurement_model import SingleDifferences
from schemas.tables import Indices

# Changes are taken over about this many seconds, so that they stand clear of the noise.
_LAG = 300.0


def ionosphere_strength(
    paired: Differences, single: SingleDifferences, arcs: Indices
) -> float | None:
    """The vertical delay at GPS L1, in metres, that would change the slant delays as fast as seen.

    A slant delay is (L1 - L2) / (m2 - m1) plus a constant, where m are the bands' dispersions.
    Under an even ionosphere it changes by the vertical delay times the change of the mapping. Waves
    and gradients add to that, as they should. None if no satellite has two frequencies.
    """
    first, second = single.band_pairs
    interval = float(np.median(np.diff(single.seconds)))
    lag = max(1, min(round(_LAG / interval), len(arcs) // 2))
    is_unbroken = (arcs[lag:] == arcs[:-lag]) & (arcs[lag:] >= 0)
    is_usable = is_unbroken[:, first] & is_unbroken[:, second]
    if not is_usable.any():
        return None
    mapping = single.ionosphere_mapping[:, first]
    expected = np.linalg.norm((mapping[lag:] - mapping[:-lag])[is_usable])
    gaps = single.dispersion[second] - single.dispersion[first]
    seen = []
    for receiver in (paired.base, paired.rover):
        delays = (receiver.phases[:, first] - receiver.phases[:, second]) / gaps
        seen.append(np.linalg.norm((delays[lag:] - delays[:-lag])[is_usable]))
    return float(max(seen) / expected) if expected else None
