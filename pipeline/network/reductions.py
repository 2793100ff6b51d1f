"""How observations on the curved earth differ from the plane geometry of their coordinates."""

import numpy as np

from pipeline.geodesy.slope import curvature_angle, radius_corrections
from schemas.network import VECTOR_KINDS, Network, Scale
from schemas.tables import Flags, Floats, Indices, floats


class Reductions:
    """For each observation, what is read on the ground less what plane geometry would give."""

    def __init__(self, network: Network, scale: Scale) -> None:
        observed = network.observations
        self.scale = scale
        self.refraction = network.refraction
        self.instrument_height = np.nan_to_num(floats(observed, "instrument_height"))
        self.target_height = np.nan_to_num(floats(observed, "target_height"))
        self.is_trigonometric: Flags = observed["is_trigonometric"].to_numpy()
        self.is_geocentric: Flags = observed["is_geocentric"].to_numpy()
        self.earth = network.earth

    def of(self, kind: str, rows: Indices, start: Floats, end: Floats) -> Floats:
        """For some `rows` of one kind, between marks at rows of north, east and height.

        An azimuth is a bearing on the coordinates' own north, and vectors and positions are in
        those coordinates, so they need none. A geocentric vector is a straight line in space.
        """
        if kind in VECTOR_KINDS and self.earth is not None:
            bends = self.earth.vectors(start, end) - (end - start)
            return np.where(self.is_geocentric[rows], bends[:, VECTOR_KINDS.index(kind)], 0.0)
        is_sighted_rise = kind == "dh" and self.is_trigonometric[rows].any()
        if not (
            kind in ("direction", "angle", "distance", "slope_distance", "zenith")
            or is_sighted_rise
        ):
            return np.zeros(len(rows))
        axis = start + np.outer(self.instrument_height[rows], [0, 0, 1])
        target = end + np.outer(self.target_height[rows], [0, 0, 1])
        line = self.scale.along(axis, target)
        if kind in ("direction", "angle"):
            return -line.arc_to_chord
        on_plane = np.nan_to_num(np.linalg.norm(target[:, :2] - axis[:, :2], axis=1))
        on_ground = on_plane / line.factor
        rise = np.nan_to_num(target[:, 2] - axis[:, 2])
        if kind == "slope_distance":
            return np.asarray(np.hypot(on_ground, rise) - np.hypot(on_plane, rise))
        if kind == "zenith":
            zenith = np.arctan2(on_ground, rise) + curvature_angle(
                on_ground, self.refraction, line.radius
            )
            return np.asarray(zenith - np.arctan2(on_plane, rise))
        to_distance, to_rise = radius_corrections(on_ground, rise, self.refraction, line.radius)
        if kind == "dh":
            return -to_rise * self.is_trigonometric[rows]
        return np.asarray(on_ground - on_plane - to_distance * self.is_trigonometric[rows])
