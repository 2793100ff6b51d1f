"""Where the antenna stood at one stop, from its epochs' fixed positions, and whether it stood."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pipeline.gnss.orbits import sky
from pipeline.gnss.static.epoch_weights import PHASE_SIGMA, elevation_weights
from pipeline.gnss.stop_and_go.epoch_fits import fit_epochs, members, satellites_in
from pipeline.gnss.stop_and_go.fixing import Fix
from pipeline.gnss.stop_and_go.window import CORRELATION_SECONDS, Window
from schemas.tables import Flags, Floats, Indices

# An epoch is fixed if it has this many satellites, its phases miss by no more than this RMS, and
# its standard errors in plan and in height are within these; in metres.
_FEWEST_SATELLITES = 5
_WORST_PHASE_RMS = 0.015
_WORST_ERRORS = np.array([0.025, 0.050])
# In metres. A satellite counts only if an ambiguity of it is known this well, as a fixed one is.
_WHOLE = 0.0005
# A stop is fixed if half of its epochs are, or this many seconds of them.
_ENOUGH_SECONDS = 30.0
# An epoch is off the mark beyond these metres in plan or in height, and this many standard errors.
_OFF_THE_MARK = np.array([0.030, 0.050])
_SIGMAS = 3.0
# The early and the late epochs of an antenna at rest agree to these metres, or twice their error.
_HALVES_AGREE = np.array([0.020, 0.040])
_HALVES_SIGMAS = 2.0
# An antenna that goes further than this between epochs, in metres, is being carried.
_STRIDE = 0.10
_FEWEST_BEFORE_A_WALK = 3
# No more than this share of the epochs at rest may be off the mark.
_MOST_STRAYS = 0.1
# In metres. A rest this far from the mark is on another mark, however short it is.
_ANOTHER_MARK = 0.5
# The weights assume a rough site, so that no fix is taken lightly. A stop's stated error takes the
# share of their variance that its residuals show: times this, since the place and the ionosphere
# take up part of any lasting error, and no less than this, since a few may be small by luck.
_UNSEEN = 2.0
_LEAST_SHARE = 0.25
# In metres. Ranges alone place an epoch within this.
_BY_RANGES = 3.0


@dataclass(frozen=True, eq=False)
class StopPlace:
    """The antenna's geocentric `place` in metres, and its `covariance` in square metres.

    `rows` are the epochs that gave it, and `satellites` those used in most of them. `carried`
    counts the epochs left out because the antenna was on its way to the mark or from it.
    `began_here` is whether the stop's first epoch was at this place.
    """

    place: Floats
    covariance: Floats
    rows: Indices
    satellites: Indices
    dilutions: dict[str, float]
    phase_rms: float
    ratio: float
    carried: int
    began_here: bool


@dataclass(frozen=True)
class Moved:
    """The antenna did not stay at one place. Its places are up to `distance` metres apart."""

    distance: float


@dataclass(frozen=True, eq=False)
class FixedEpochs:
    """Geocentric `places` in metres, with what each owes to its own phases and to the window.

    `noise` is the covariance from the phases, `by_unknowns` has the derivatives by the window's
    unknowns, and `errors` are the whole standard errors in plan and in height. `squares` is the
    fixed signals' sum of weighted squared residuals, and `freedom` is its degrees of freedom.
    """

    places: Floats
    noise: Floats
    by_unknowns: Floats
    errors: Floats
    phase_rms: Floats
    satellites: Flags
    squares: Floats
    freedom: Floats

    @property
    def is_fixed(self) -> Flags:
        return np.asarray(
            (self.satellites.sum(axis=1) >= _FEWEST_SATELLITES)
            & (self.phase_rms <= _WORST_PHASE_RMS)
            & (self.errors <= _WORST_ERRORS).all(axis=1)
        )


def fixed_epochs(window: Window, fix: Fix, track: Floats, rows: Indices) -> FixedEpochs:
    """Each epoch's place by itself. `track` has the places that the window's misses are from."""
    single = window.single
    arcs = window.arcs[rows]
    is_used = arcs >= 0
    epoch, column = np.nonzero(is_used)
    design, phases = window.phase_equations(rows[epoch], column)
    misses = np.full(arcs.shape, np.nan)
    misses[epoch, column] = phases - design @ fix.solution
    variances = window.variance / elevation_weights(single.sines[rows], PHASE_SIGMA)
    floating = _floating_variances(window, fix, arcs)
    weights = np.where(is_used, 1 / (variances + floating), 0.0)
    fits = fit_epochs(single.lines[rows], misses, weights, single.group)

    at = (3 * epoch[:, None] + np.arange(3)).ravel(), np.repeat(np.arange(len(epoch)), 3)
    shape = 3 * len(rows), len(epoch)
    gains = sparse.csr_array((fits.gains[epoch, :, column].ravel(), at), shape=shape) @ design
    by_unknowns = gains.toarray().reshape(len(rows), 3, -1)
    whole = fits.cofactors + (gains @ fix.covariance).reshape(by_unknowns.shape) @ by_unknowns.mT
    # GLONASS's phases fit whatever the integers are, and would hide the others' misses.
    checking = weights * single.has_integers
    squares = (checking * fits.residuals**2).sum(axis=1)
    is_whole = _is_whole(floating, single.group) & single.has_integers
    return FixedEpochs(
        places=track[rows] + fits.shifts,
        noise=fits.cofactors,
        by_unknowns=by_unknowns,
        errors=_plan_and_height_errors(whole, sky.axes_at(track[rows[0]])),
        phase_rms=np.sqrt(squares / np.maximum(checking.sum(axis=1), 1.0)),
        satellites=satellites_in(is_whole, single.satellite),
        squares=squares,
        freedom=np.where(checking > 0, fits.redundancies, 0.0).sum(axis=1),
    )


def _floating_variances(window: Window, fix: Fix, arcs: Indices) -> Floats:
    """The square metres by which each ambiguity is less sure than the surest on its clock."""
    group = window.single.group
    variances = np.diag(fix.covariance)[arcs] * window.single.wavelengths**2
    variances = np.where(arcs >= 0, variances, np.nan)
    for own in np.unique(group):
        variances[:, group == own] -= np.fmin.reduce(variances[:, group == own], axis=1)[:, None]
    return variances


def _is_whole(floating: Floats, group: Indices) -> Flags:
    """The signals whose double differences are fixed. One alone on its clock has none."""
    is_sure = floating < _WHOLE**2
    return np.asarray(is_sure & ((is_sure @ members(group))[:, group] > 1))


def _plan_and_height_errors(covariances: Floats, axes: Floats) -> Floats:
    variances = np.abs(np.einsum("ij,...jk,ik->...i", axes, covariances, axes))
    return _plan_and_height(np.sqrt(variances))


def _plan_and_height(local: Floats) -> Floats:
    """The sizes, in plan and in height, of vectors given as north, east and up."""
    return np.stack([np.hypot(local[..., 0], local[..., 1]), np.abs(local[..., 2])], axis=-1)


def stop_place(window: Window, fix: Fix, track: Floats, rows: Indices) -> StopPlace | Moved | None:
    """The mean of a stop's epochs at rest; None if too few of them are fixed."""
    epochs = fixed_epochs(window, fix, track, rows)
    seconds = window.single.seconds[rows]
    fixed = np.flatnonzero(epochs.is_fixed)
    if not len(fixed) or (2 * len(fixed) < len(rows) and np.ptp(seconds[fixed]) < _ENOUGH_SECONDS):
        return None
    axes = sky.axes_at(epochs.places[fixed[0]])
    local = (epochs.places[fixed] - epochs.places[fixed[0]]) @ axes.T
    is_carried = _is_carried(local)
    errors = _plan_and_height_errors(epochs.noise[fixed], axes)
    is_on_mark = _on_the_mark(local, errors, ~is_carried)
    if is_on_mark is None:
        return Moved(float(np.linalg.norm(np.ptp(local, axis=0))))

    used = fixed[is_on_mark]
    weights = 1 / np.trace(epochs.noise[used], axis1=1, axis2=2)
    place = np.average(epochs.places[used], axis=0, weights=weights)
    noise = np.average(epochs.noise[used], axis=0, weights=weights)
    noise = noise * _share_shown(epochs.squares[used], epochs.freedom[used])
    # A pole held by hand sways, and then the epochs scatter more than their phases say.
    deviations = epochs.places[used] - place
    scatter = deviations.T @ deviations / len(used)
    noise = noise * max(1.0, float(np.trace(scatter) / np.trace(noise)))
    independent = min(1 + float(np.ptp(seconds[used])) / CORRELATION_SECONDS, len(used))
    by_unknowns = np.average(epochs.by_unknowns[used], axis=0, weights=weights)
    reach = min(_STRIDE + _SIGMAS * float(np.linalg.norm(epochs.errors[0])), _BY_RANGES)
    return StopPlace(
        place=place,
        covariance=noise / independent + by_unknowns @ fix.covariance @ by_unknowns.T,
        rows=rows[used],
        satellites=np.flatnonzero(epochs.satellites[used].mean(axis=0) >= 0.5),
        dilutions=_dilutions(window, rows[used], epochs.satellites[used], axes),
        phase_rms=float(np.sqrt(np.mean(epochs.phase_rms[used] ** 2))),
        ratio=fix.ratio,
        carried=int(is_carried.sum()),
        began_here=bool(np.linalg.norm(epochs.places[0] - place) < reach),
    )


def _share_shown(squares: Floats, freedom: Floats) -> float:
    """The share of the assumed variance that a stop's phases have, from its epochs' residuals.

    The epochs share their errors, so they count as one. The assumption counts as one more degree of
    freedom, and so holds where there is no other.
    """
    return max(float((1 + _UNSEEN * squares.mean()) / (1 + freedom.mean())), _LEAST_SHARE)


def _is_carried(local: Floats) -> Flags:
    """The epochs that are a stride away from both their neighbours. A lone epoch is at rest."""
    if len(local) == 1:
        return np.zeros(1, dtype=bool)
    is_stride = np.linalg.norm(np.diff(local, axis=0), axis=1) > _STRIDE
    padded = np.pad(is_stride, 1, constant_values=True)
    return np.asarray(padded[1:] & padded[:-1])


def _on_the_mark(local: Floats, errors: Floats, is_at_rest: Flags) -> Flags | None:
    """The epochs at the one place where the antenna rested, or None if there is no such place.

    If it rested at two, nothing says which is the mark.
    """
    # With no record of its leaving, a stop runs on through the walk to the next mark.
    begins_at_rest = is_at_rest[:_FEWEST_BEFORE_A_WALK].all()
    if 2 * is_at_rest.sum() < len(is_at_rest) and not begins_at_rest:
        return None
    offsets = _plan_and_height(local - np.median(local[is_at_rest], axis=0))
    is_on_mark = is_at_rest & (offsets <= np.maximum(_OFF_THE_MARK, _SIGMAS * errors)).all(axis=1)
    if (is_at_rest & ~is_on_mark).sum() > _MOST_STRAYS * is_at_rest.sum():
        return None
    if offsets[is_at_rest].max() > _ANOTHER_MARK:
        return None
    if is_on_mark.sum() > 1:
        early, late = (half.mean(axis=0) for half in np.array_split(local[is_on_mark], 2))
        limits = np.maximum(_HALVES_AGREE, _HALVES_SIGMAS * errors[is_on_mark].mean(axis=0))
        if (_plan_and_height(late - early) > limits).any():
            return None
    return np.asarray(is_on_mark)


def _dilutions(window: Window, rows: Indices, used: Flags, axes: Floats) -> dict[str, float]:
    single = window.single
    local = np.zeros((*used.shape, 3))
    local[:, single.satellite] = single.lines[rows] @ axes.T
    return {name: float(np.median(each)) for name, each in sky.dilutions(local, used).items()}
