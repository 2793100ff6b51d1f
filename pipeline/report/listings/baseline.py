"""The listing of `setout baseline`: one vector, or one to each stop of a rover."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.geodesy.ellipsoid import to_geodetic
from pipeline.gnss.static.baseline import BaselineOptions
from pipeline.report.listings.network_parts import SUBJECT, tenths_of_mm
from pipeline.report.listings.page import Listing, Part, listing_style
from pipeline.report.tables import Style, Table, Unit
from schemas.answers.raw_gnss import BaselineAnswer, StopAnswer, Vector
from schemas.problems import status_of
from schemas.rinex import Session

_SYSTEMS = {"G": "GPS", "R": "GLONASS", "E": "Galileo", "C": "BeiDou", "J": "QZSS"}
_GEOCENTRIC = ("dx", "dy", "dz")
_LOCAL = ("delta_north", "delta_east", "delta_height")
_ENTRIES = ("cxx", "cxy", "cxz", "cyy", "cyz", "czz")


def baseline_listing(
    answer: BaselineAnswer,
    sessions: tuple[Session, Session],
    options: BaselineOptions,
    is_base_given: bool,
    language: str,
) -> Listing:
    """`sessions` are the base's and the rover's."""
    style = listing_style(language, SUBJECT)
    base, rover = answer.markers
    facts = _settings(options, is_base_given, style) + _quality(answer, style)
    parts = [
        _stops(answer.stops, style) if answer.stops else _vector(answer, style),
        Part("coordinates", [_places(answer, style)]),
        Part("basis", [_receivers(answer, sessions)], facts),
    ]
    title = style.words("stops_title" if answer.stops else "baseline_title", base=base, rover=rover)
    return Listing(style, title, _verdict(answer, style), parts, _key_figures(answer, style))


def _verdict(answer: BaselineAnswer, style: Style) -> str:
    fixed = sum(stop.status == "fixed" for stop in answer.stops)
    if fixed < len(answer.stops):
        return style.words("stops_unfixed", fixed=fixed, count=len(answer.stops))
    if answer.status != "fixed":
        return style.words(f"baseline_{answer.status}")
    clean = "stops_fixed" if answer.stops else "baseline_fixed"
    words = {"ok": clean, "failed": "network_failed"}
    return style.words(words.get(status_of(answer.problems), "baseline_doubtful"))


def _key_figures(answer: BaselineAnswer, style: Style) -> list[tuple[str, str]]:
    if answer.stops:
        fixed = sum(stop.status == "fixed" for stop in answer.stops)
        return [("figure_stops", style.words("of", part=fixed, whole=len(answer.stops)))]
    if answer.length is None or answer.sd_local is None:
        return []
    errors = " / ".join(map(style.unit("error").text, answer.sd_local))
    figures = [("figure_length", f"{answer.length:.4f}"), ("figure_errors", errors)]
    return figures + ([("figure_fix_ratio", f"{answer.ratio:.1f}")] if answer.ratio else [])


def _vector(answer: BaselineAnswer, style: Style) -> Part:
    if not (answer.vector and answer.covariance and answer.local and answer.sd_local):
        return Part("vector")
    covariance = np.array(answer.covariance)
    names = [style.words(f"column_{key}") for key in (*_GEOCENTRIC, *_LOCAL)]
    parts = {
        "part": names,
        "value": [*answer.vector, *answer.local],
        "error": [*np.sqrt(covariance.diagonal()), *answer.sd_local],
    }
    matrix = {"part": names[:3], **dict(zip(_GEOCENTRIC, covariance, strict=True))}
    squared = dict.fromkeys(_GEOCENTRIC, Unit("", 1e6, 3))
    tables = [
        Table("vector_parts", pd.DataFrame(parts), units={"value": tenths_of_mm(style)}),
        Table("covariance", pd.DataFrame(matrix), units=squared),
    ]
    return Part("vector", tables)


def _stops(stops: Sequence[StopAnswer], style: Style) -> Part:
    def parts(keys: Sequence[str], values: Vector | None) -> dict[str, float]:
        return dict(zip(keys, values or (math.nan,) * 3, strict=True))

    offsets = pd.DataFrame(
        {
            "name": stop.name,
            **parts(_LOCAL, stop.local),
            **parts(("sd_north", "sd_east", "sd_height"), stop.sd_local),
            "status": stop.status,
        }
        for stop in stops
    )
    vectors = pd.DataFrame(
        {
            "name": stop.name,
            **parts(_GEOCENTRIC, stop.vector),
            **dict(zip(_ENTRIES, np.array(stop.covariance)[np.triu_indices(3)], strict=True)),
        }
        for stop in stops
        if stop.covariance
    )
    figures = ["seconds", "antenna_height", "epochs", "satellites", "ratio", "phase_rms"]
    occupations = pd.DataFrame(
        {"name": stop.name, "start": stop.gps_time[:19].replace("T", " ")}
        | {key: getattr(stop, key) for key in figures}
        for stop in stops
    ).astype(dict.fromkeys(figures, float))
    units = dict.fromkeys((*_LOCAL, *_GEOCENTRIC), tenths_of_mm(style))
    units |= dict.fromkeys(_ENTRIES, Unit(style.words("mm2"), 1e6, 2))
    units |= dict.fromkeys(("seconds", "epochs", "satellites"), Unit())
    units["phase_rms"] = style.unit("error")
    occupations = occupations.rename(columns={"antenna_height": "pole"})
    tables = {"stop_offsets": offsets, "stop_vectors": vectors, "stop_occupations": occupations}
    shown = [Table(key, table, units=units) for key, table in tables.items()]
    return Part("stops", shown, note=style.words("stops_note"))


def _places(answer: BaselineAnswer, style: Style) -> Table:
    """The base, and each mark that has a vector from it."""
    if answer.base is None:
        return Table("mark_places", pd.DataFrame())
    ends = [(stop.name, stop.vector) for stop in answer.stops]
    ends = [(answer.markers[0], (0.0, 0.0, 0.0)), *(ends or [(answer.markers[1], answer.vector)])]
    places = np.array(answer.base) + [vector for _, vector in ends if vector]
    columns = {
        "name": [name for name, vector in ends if vector],
        **dict(zip("xyz", places.T, strict=True)),
        **dict(
            zip(("latitude", "longitude", "ellipsoid_height"), to_geodetic(places), strict=True)
        ),
    }
    units = dict.fromkeys([*"xyz", "ellipsoid_height"], tenths_of_mm(style))
    return Table("mark_places", pd.DataFrame(columns), units=units)


def _receivers(answer: BaselineAnswer, sessions: tuple[Session, Session]) -> Table:
    """A rover that stops has a height for each stop, and none of its own."""
    heights = answer.antenna_heights[0], math.nan if answer.stops else answer.antenna_heights[1]
    rows = [
        {
            "name": name,
            "receiver": session.receiver,
            "antenna": session.antenna,
            "antenna_height": height,
            **{
                key: f"{pd.Timestamp(round(seconds), unit='s'):%Y-%m-%d %H:%M:%S}"
                for key, seconds in zip(("start", "end"), session.span, strict=True)
            },
        }
        for name, session, height in zip(answer.markers, sessions, heights, strict=True)
    ]
    return Table("receivers", pd.DataFrame(rows))


def _settings(options: BaselineOptions, is_base_given: bool, style: Style) -> list[tuple[str, str]]:
    return [
        ("fact_base_place", style.words("base_given" if is_base_given else "base_from_file")),
        ("fact_mask", f"{math.degrees(options.mask):g}°"),
        ("fact_systems", ", ".join(_SYSTEMS[letter] for letter in options.systems)),
        ("fact_frequencies", str(options.frequencies)),
        ("fact_antenna_models", str(len(options.antennas))),
    ]


def _quality(answer: BaselineAnswer, style: Style) -> list[tuple[str, str]]:
    count, small = Unit(), style.unit("error")
    figures = [
        ("fact_epochs", answer.epochs, count),
        ("fact_minutes", answer.seconds, Unit("", 1 / 60, 1)),
        ("fact_satellites", answer.satellites, count),
        ("fact_slips", answer.slips, count),
        ("fact_phase_rms", answer.phase_rms, small),
        ("fact_halves", answer.halves_apart, small),
    ]
    facts = [(key, unit.text(value)) for key, value, unit in figures if value is not None]
    if answer.ambiguities:
        fixed = style.words("of", part=answer.ambiguities_fixed or 0, whole=answer.ambiguities)
        facts.append(("fact_ambiguities", fixed))
    return facts
