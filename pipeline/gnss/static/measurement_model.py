"""The measurement model: what two receivers' signals should read, for given places.

It knows geometry and signals, and nothing of any solver. A solver calls

    model = MeasurementModel(paired, base_mark, mask)
    single = model.at(rover_mark)

where `rover_mark` is one geocentric place, or one for each epoch if the rover moves. `single`
holds the between-receiver differences, observed less computed, and their partial derivatives.
For the signal in column c at epoch e, in metres:

    phases[e, c] = -lines[e, c] . dx + wet_mapping[e, c] T - dispersion[c] I
                   + wavelengths[c] N + phase clock + noise
    ranges[e, c] = -lines[e, c] . dx + wet_mapping[e, c] T + dispersion[c] I
                   + range clock + noise

dx is the correction to the rover's place at that epoch, and T is the rover's zenith delay less the
base's, beyond the standard atmosphere. I is the same difference of the ionosphere's slant delay at
GPS L1's frequency, which a satellite's columns share. N is the ambiguity in cycles, constant
while lock holds, and whole once differenced within a `group`. Each group has its own two clocks
at each epoch, which are left for the solver to eliminate.
"""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.gnss.orbits import sky
from pipeline.gnss.static.arcs import row_medians
from pipeline.gnss.static.differences import Antenna, Differences, Receiver
from pipeline.gnss.static.signals import LIGHT, frequency
from schemas.rinex import PhaseCentre
from schemas.tables import Flags, Floats, Indices

# In hertz. A band with no antenna model takes GPS L1's above this frequency, and L2's below it.
_UPPER_BANDS = 1.4e9
# The Earth's radius over that of a thin ionosphere 350 km up.
_SHELL = 6371 / (6371 + 350)


@dataclass(frozen=True, eq=False)
class SingleDifferences:
    """The rover less the base, with a row for each epoch and a column for each signal.

    `phases` and `ranges` are observed less computed, in metres, and NaN where a signal is missing
    or under the mask. `lines` are the geocentric unit vectors from the rover to the satellites,
    and `sines` the lower of the two sines of elevation. `restarts` marks a flagged loss of lock.
    `satellite`, `group` and `wavelengths` (metres) are by column, as in `Differences`.
    """

    seconds: Floats
    phases: Floats
    ranges: Floats
    lines: Floats
    sines: Floats
    restarts: Flags
    satellite: Indices
    group: Indices
    wavelengths: Floats
    # By column: whether its ambiguities are whole cycles. GLONASS's are not.
    has_integers: Flags
    # The rover's sines of elevation less the base's.
    sine_gaps: Floats

    @property
    def dispersion(self) -> Floats:
        """Each column's ionospheric delay over that of GPS L1: the square of f_L1 / f."""
        return (self.wavelengths * frequency("G", "1") / LIGHT) ** 2

    @property
    def wet_mapping(self) -> Floats:
        """The troposphere's slant delay over its zenith delay."""
        return sky.troposphere_mapping(self.sines)

    @property
    def ionosphere_mapping(self) -> Floats:
        """The slant path through a thin shell over the vertical one, 1 / cos(z) at the shell."""
        return np.asarray(1 / np.sqrt(1 - _SHELL**2 * (1 - self.sines**2)))

    @property
    def ionosphere_tilt(self) -> Floats:
        """The rover's `ionosphere_mapping` less the base's, by its derivative.

        An even ionosphere does not cancel, since the two ends see a satellite at different heights.
        """
        return -(_SHELL**2) * self.ionosphere_mapping**3 * self.sines * self.sine_gaps

    @property
    def band_pairs(self) -> tuple[Indices, Indices]:
        """The first and the second column of each satellite that has two."""
        order = np.argsort(self.satellite, kind="stable")
        is_pair = np.diff(self.satellite[order]) == 0
        return order[:-1][is_pair], order[1:][is_pair]


class MeasurementModel:
    """Paired sessions, with the base held at its geocentric `base` mark, in metres.

    `mask` is the least elevation, in radians.
    """

    def __init__(self, paired: Differences, base: Floats, mask: float) -> None:
        self.paired = paired
        self.base = base
        self._least_sine = math.sin(mask)
        self._at_base = self._misses(paired.base, base)

    def at(self, rover: Floats) -> SingleDifferences:
        """The differences for a rover over this geocentric mark, in metres.

        `rover` has the shape (3,), or (epochs, 3) for a rover that moves. The antenna stands at its
        session's `offset` from the mark; with a zero offset, `rover` is the antenna's own place.
        """
        paired = self.paired
        base_phases, base_ranges, _, base_sines = self._at_base
        phases, ranges, lines, sines = self._misses(paired.rover, rover)
        sine_gaps = sines - base_sines
        sines = np.minimum(sines, base_sines)
        is_above_mask = sines > self._least_sine
        phases = np.where(is_above_mask, phases - base_phases, np.nan)
        ranges = np.where(is_above_mask, ranges - base_ranges, np.nan)
        # The receivers' clocks differ by up to milliseconds, which would swamp the sums. Phases are
        # ambiguous, so their clock is added up from its steps between epochs.
        range_clock = np.nan_to_num(row_medians(ranges))
        clock_steps = np.nan_to_num(row_medians(np.diff(phases, axis=0, prepend=np.nan)))
        return SingleDifferences(
            seconds=paired.seconds,
            phases=phases - np.cumsum(clock_steps)[:, None],
            ranges=ranges - range_clock[:, None],
            lines=lines,
            sines=sines,
            restarts=paired.base.restarts | paired.rover.restarts,
            satellite=paired.satellite,
            group=paired.group,
            wavelengths=paired.wavelengths,
            has_integers=np.array([system != "R" for system, _ in paired.bands])[paired.group],
            sine_gaps=sine_gaps,
        )

    def _misses(self, receiver: Receiver, mark: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """One receiver's phases and ranges less their computed values, its sights and their sines.

        The computed value is the geometric range with the troposphere and the antenna. Clocks are
        left in, as they cancel in double differences.
        """
        satellite = self.paired.satellite
        axes = sky.axes_at(mark)
        # The new axis stands for the satellites.
        place = (mark + np.array(receiver.session.offset) @ axes)[..., None, :]
        ranges, lines = sky.sight_lines(receiver.satellites, place)
        local = lines @ axes.mT
        computed = (ranges + sky.troposphere(place, local[..., 2]))[:, satellite]
        for group, (system, band) in enumerate(self.paired.bands):
            if centre := _phase_centre(receiver.antenna, system, band):
                columns = self.paired.group == group
                computed[:, columns] += sky.antenna_delay(centre, local[:, satellite[columns]])
        return (
            receiver.phases - computed,
            receiver.ranges - computed,
            lines[:, satellite],
            local[:, satellite, 2],
        )


def _phase_centre(antenna: Antenna, system: str, band: str) -> PhaseCentre | None:
    nearest_gps = "G01" if frequency(system, band) > _UPPER_BANDS else "G02"
    return antenna.get(f"{system}0{band}") or antenna.get(nearest_gps)
