"""Averages a static session's differences over a few spans of time, into normal points.

Errors persist for minutes, so the means hold nearly all that the epochs do. They are few enough
for their correlation in time to be modelled in full.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.gnss.static.arcs import held_arcs, row_medians
from pipeline.gnss.static.measurement_model import SingleDifferences
from schemas.tables import Flags, Floats, Indices

# The number of spans is the root of the session's length over this many seconds: 4 in ten minutes
# and 9 in an hour. Two can be compared, and the work grows as the cube of their number.
_SPAN_UNIT = 40.0
_FEWEST_SPANS = 2
_MOST_SPANS = 24
# Only the longest arcs are kept, for the same reason.
_MOST_ARCS = 600
# The standard error of a normal distribution over its median absolute value.
_SIGMAS_PER_MEDIAN = 1.48
# A range is an outlier beyond this many robust standard errors, taken as at least these metres.
_OUTLIER = 4.5
_LEAST_RANGE_SCATTER = 0.3


@dataclass(frozen=True, eq=False)
class NormalPoints:
    """Tables with a row for each satellite, and a column for each kind, band and span.

    `is_phase`, `band` and `span` describe the columns. The other tables are zero where `count`, the
    number of epochs in the mean, is zero. Their names are those of `SingleDifferences`, but
    `dispersion` is negative for a phase, and `misses` holds both phases and ranges. `ambiguity`
    numbers the free ambiguities, and is -1 for a range and for a reference arc.
    """

    is_phase: Flags
    band: Indices
    span: Indices
    span_seconds: Floats
    interval: float
    count: Floats
    seconds: Floats
    misses: Floats
    sines: Floats
    lines: Floats
    wet_mapping: Floats
    ionosphere_mapping: Floats
    ionosphere_tilt: Floats
    dispersion: Floats
    wavelengths: Floats
    group: Indices
    ambiguity: Indices
    # For each satellite, its index in `Differences.names`, and whether its ambiguities are whole.
    satellite: Indices
    has_integers: Flags
    # One epoch's scatter in metres, before `elevation_factor`.
    phase_scatter: float
    range_scatter: float

    @property
    def ambiguities(self) -> int:
        return int(self.ambiguity.max()) + 1

    def by_ambiguity(self, table: Floats) -> Floats:
        """A table's mean over each free ambiguity's arc."""
        at = self.ambiguity >= 0
        totals = np.bincount(self.ambiguity[at], (self.count * table)[at])
        return np.asarray(totals / np.bincount(self.ambiguity[at], self.count[at]))


def elevation_factor(sines: Floats) -> Floats:
    """How a signal's noise grows towards the horizon: the root of 1 + 1 / sin^2(elevation)."""
    return np.asarray(np.sqrt(1 + 1 / sines**2))


def normal_points(
    single: SingleDifferences, arcs: Indices, usable: Flags, breaks: Sequence[int] = ()
) -> NormalPoints:
    """The means over the `usable` epochs. `arcs` numbers each phase's arc, or is -1.

    Each row in `breaks` begins a new span.
    """
    seconds = single.seconds[usable]
    sines = single.sines[usable]
    spans = _Spans(seconds, single.group, single.seconds[list(breaks)])
    arcs = arcs[usable]
    span_arcs = _fullest_arcs(arcs, spans.of_epoch)
    has_phase = (arcs >= 0) & (arcs == span_arcs[spans.of_epoch])
    phases = _less_whole_cycles(single.phases[usable], arcs, has_phase, single.wavelengths)
    ranges, range_scatter = _screened_ranges(single, usable)
    partials = np.dstack(
        [single.wet_mapping, single.ionosphere_mapping, single.ionosphere_tilt, single.lines]
    )[usable]
    setting = np.dstack([np.broadcast_to(seconds[:, None], sines.shape), sines])

    counts = []
    means = []
    for values in (phases, ranges):
        has = np.isfinite(values)
        counts.append(spans.sums(has.astype(float)))
        levelled = spans.levelled_means(np.dstack([values, partials]), has)
        means.append(np.dstack([spans.means(setting, has), levelled]))
    ambiguity = _free_ambiguities(span_arcs, single.group, means[0][..., 1])

    indices, satellite = np.unique(single.satellite, return_inverse=True)
    band = np.zeros(len(satellite), dtype=np.int64)
    band[single.band_pairs[1]] = 1
    shape = (int(satellite.max()) + 1, 2, int(band.max()) + 1, len(spans.starts))
    is_seen = np.bincount(satellite, sum(counts, np.zeros(1)).sum(axis=0)) > 0

    def laid_out(of_phases: Floats | Indices, of_ranges: Floats | Indices) -> Floats:
        """From two tables by span and signal, or by signal alone."""
        table = np.zeros((*shape, *of_phases.shape[2:]))
        for kind, part in enumerate((of_phases, of_ranges)):
            table[satellite, kind, band] = np.atleast_2d(part).swapaxes(0, 1)
        return table.reshape(shape[0], -1, *of_phases.shape[2:])[is_seen]

    table = laid_out(*means)
    count = laid_out(*counts)
    kinds, bands, span = np.indices(shape[1:]).reshape(3, -1)
    steps = _less_group_medians(np.diff(phases, axis=0, prepend=np.nan), single.group)
    return NormalPoints(
        is_phase=kinds == 0,
        band=bands,
        span=span,
        span_seconds=spans.sums(seconds) / np.bincount(spans.of_epoch),
        interval=float(np.median(np.diff(seconds))),
        count=count,
        seconds=table[..., 0],
        sines=table[..., 1],
        misses=table[..., 2],
        wet_mapping=table[..., 3],
        ionosphere_mapping=table[..., 4],
        ionosphere_tilt=table[..., 5],
        lines=table[..., 6:],
        dispersion=laid_out(-single.dispersion, single.dispersion) * (count > 0),
        wavelengths=laid_out(single.wavelengths, single.wavelengths) * (count > 0),
        group=laid_out(single.group, single.group).astype(np.int64),
        ambiguity=laid_out(ambiguity + 1, np.zeros_like(ambiguity)).astype(np.int64) - 1,
        satellite=indices[is_seen],
        has_integers=(np.bincount(satellite, single.has_integers) > 0)[is_seen],
        phase_scatter=_scatter(steps / elevation_factor(sines)) / math.sqrt(2),
        range_scatter=range_scatter,
    )


class _Spans:
    """Equal spans of time, less any that are empty, and means over them by span and signal."""

    def __init__(self, seconds: Floats, group: Indices, breaks: Floats) -> None:
        length = float(np.ptp(seconds))
        count = min(max(round(math.sqrt(length / _SPAN_UNIT)), _FEWEST_SPANS), _MOST_SPANS)
        place = np.minimum((seconds - seconds[0]) / length * count, count - 1).astype(int)
        place += np.searchsorted(np.sort(breaks), seconds, side="right")
        _, self.starts, self.of_epoch = np.unique(place, return_index=True, return_inverse=True)
        self.group = group

    def sums(self, table: Floats) -> Floats:
        return np.asarray(np.add.reduceat(table, self.starts))

    def means(self, tables: Floats, has: Flags) -> Floats:
        """`tables` are stacked along the last axis, and `has` marks the values to use."""
        counts = np.maximum(self.sums(has.astype(float)), 1)
        return self.sums(np.where(has[..., None], tables, 0.0)) / counts[..., None]

    def levelled_means(self, tables: Floats, has: Flags) -> Floats:
        """Means that share one clock in each group, though some cover only part of their span.

        The clock's course within a span is taken from the signals that cover all of it. The partial
        derivatives are treated just as the observations are, so the equations still hold.
        """
        means = self.means(tables, has)
        is_whole = np.logical_and.reduceat(has, self.starts)[self.of_epoch]
        course = np.where(is_whole[..., None], tables - means[self.of_epoch], 0.0)
        members = (self.group == np.arange(self.group.max() + 1)[:, None]).astype(float)
        clocks = members @ course / np.maximum(is_whole @ members.T, 1)[..., None]
        return means - self.means(clocks[:, self.group], has)


def _fullest_arcs(arcs: Indices, span: Indices) -> Indices:
    """For each span and signal, the arc with the most epochs there, or -1."""
    fullest = np.full((span[-1] + 1, arcs.shape[1]), -1)
    rows, columns = np.nonzero(arcs >= 0)
    arc = arcs[rows, columns]
    _, first, counts = np.unique(
        arc * len(fullest) + span[rows], return_index=True, return_counts=True
    )
    merit = np.zeros(fullest.shape, dtype=np.int64)
    # The count leads, and the arc's number rides behind it.
    radix = int(arcs.max()) + 2
    np.maximum.at(merit, (span[rows[first]], columns[first]), counts * radix + arc[first] + 1)
    fullest = merit % radix - 1
    is_used = np.isin(np.arange(radix), fullest)
    lengths = np.bincount(arc, minlength=radix) * is_used
    longest = np.argsort(-lengths, kind="stable")[:_MOST_ARCS]
    return np.where(np.isin(fullest, longest), fullest, -1)


def _less_whole_cycles(phases: Floats, arcs: Indices, has: Flags, wavelengths: Floats) -> Floats:
    """Taking whole cycles out of each arc keeps the unknowns small, and still integers."""
    cycles = (phases / wavelengths)[has]
    arc = arcs[has]
    whole = np.round(np.bincount(arc, cycles) / np.maximum(np.bincount(arc), 1))
    result = np.full(phases.shape, np.nan)
    result[has] = cycles - whole[arc]
    return np.asarray(result * wavelengths)


def _screened_ranges(single: SingleDifferences, usable: Flags) -> tuple[Floats, float]:
    """The ranges without their outliers and each group's constant bias, and their scatter."""
    ranges = single.ranges[usable]
    departures = _less_group_medians(ranges, single.group)
    sizes = np.abs(departures) / elevation_factor(single.sines[usable])
    # GLONASS's ranges have biases of metres between receivers of different makes.
    scatter = _scatter(sizes[:, single.has_integers])
    is_outlier = sizes > _OUTLIER * max(scatter, _LEAST_RANGE_SCATTER)
    is_left_out = is_outlier | ~single.has_integers
    return np.where(is_left_out, np.nan, ranges - _biases(ranges, single.group)), scatter


def _biases(table: Floats, group: Indices) -> Floats:
    """For each column, the median of all its group's values."""
    medians = [
        row_medians(table[:, group == own].reshape(1, -1))[0] for own in range(group.max() + 1)
    ]
    return np.asarray(np.array(medians)[group])


def _less_group_medians(table: Floats, group: Indices) -> Floats:
    medians = [row_medians(table[:, group == own]) for own in range(group.max() + 1)]
    return np.asarray(table - np.column_stack(medians)[:, group])


def _scatter(values: Floats) -> float:
    """A robust standard error. The zeros are the medians themselves, and say nothing."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return _SIGMAS_PER_MEDIAN * float(np.median(sizes)) if len(sizes) else 0.0


def _free_ambiguities(span_arcs: Indices, group: Indices, sines: Floats) -> Indices:
    """The arcs numbered again from zero, with -1 for a reference arc and for none."""
    has_arc = span_arcs >= 0
    number = np.full(span_arcs.shape, -1)
    number[has_arc] = np.unique(span_arcs[has_arc], return_inverse=True)[1]
    # The extra last entry serves the number -1.
    is_free = np.append(~held_arcs(number, group, sines), False)
    return np.asarray(np.where(is_free, np.cumsum(is_free) - 1, -1)[number])
