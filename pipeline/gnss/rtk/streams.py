"""Names the epochs of a stream: by the job's time windows, or by standing still."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, time
from pathlib import PurePosixPath

import numpy as np
import pandas as pd

from pipeline.geodesy.ellipsoid import to_geocentric, to_local
from pipeline.gnss.rtk.screen import screen
from schemas.path_patterns import path_matches
from schemas.problems import Problem, counted, info, warning
from schemas.rejections import rejections
from schemas.result_tables import REJECTED
from schemas.settings import JobSettings, StreamSettings, Window
from schemas.tables import VECTORS, Flags, Floats, flags, floats
from schemas.units import DAY

# This many epochs away in a row is a move; fewer are strays.
_MOVED_AFTER = 3
# Seconds between epochs, beyond which a stay ends.
_LONGEST_GAP = 60.0


def name_epochs(
    gnss: pd.DataFrame, settings: JobSettings, rinex_files: Sequence[str] = ()
) -> tuple[pd.DataFrame, pd.DataFrame, list[Problem]]:
    """The records with their epochs named, the sound epochs left over, and what was found.

    A window on one of `rinex_files` is not a stream's to answer for.
    """
    unnamed = gnss[gnss["name"] == ""]
    if unnamed.empty:
        return gnss, REJECTED.empty(), []
    # An occupation's epochs are counted only once it is known.
    sound = screen(
        unnamed, VECTORS.empty(), settings.quality.model_copy(update={"min_epochs": False})
    ).passed
    names = np.full(len(unnamed), "", dtype=object)
    problems = []
    for file in unnamed["file"].unique():
        rows = np.flatnonzero(unnamed["file"] == file)
        epochs = unnamed.iloc[rows]
        windows = [
            window for window in settings.window if path_matches(str(file), window.file or "*")
        ]
        seconds = _seconds(epochs)
        for window in windows:
            names[rows[_within(window, seconds, flags(epochs["time"].notna()))]] = window.name
        if not windows:
            stem = PurePosixPath(str(file)).with_suffix("")
            spans = _standstills(epochs[sound[rows]], seconds[sound[rows]], settings.streams)
            for number, (first, last) in enumerate(spans, 1):
                inside = rows[sound[rows]][[first, last]]
                names[rows[(rows >= inside[0]) & (rows <= inside[1])]] = f"{stem}-{number}"
        problems.append(_summary(str(file), names[rows], sound[rows], bool(windows)))
    own_windows = [
        window
        for window in settings.window
        if not (window.file and any(path_matches(file, window.file) for file in rinex_files))
    ]
    problems += _empty_windows(own_windows, set(names))
    counts = pd.Series(sound).groupby(names).transform("sum").to_numpy()
    gnss = gnss.copy()
    gnss.loc[unnamed.index, "name"] = names
    gnss.loc[unnamed.index, "epochs"] = np.where(
        unnamed["epochs"].isna() & (names != ""), counts, unnamed["epochs"]
    )
    loose = unnamed[sound & (names == "")]
    return (
        gnss.drop(index=loose.index).reset_index(drop=True),
        rejections(loose, "moving", "in no occupation: moving, or outside every window"),
        problems,
    )


def _seconds(epochs: pd.DataFrame) -> Floats:
    """UTC where the stream has dates; else the time of day; else one second for each row."""
    if epochs["time"].notna().all():
        return floats(epochs, "time")
    parts = (
        epochs["clock"]
        .astype(str)
        .str.extract(r"(\d\d?):(\d\d):(\d\d(?:\.\d+)?)")
        .to_numpy(dtype=float)
    )
    if np.isnan(parts).any():
        return np.arange(len(epochs), dtype=float)
    return np.asarray(np.unwrap(parts @ [3600, 60, 1], period=DAY))


def _within(window: Window, seconds: Floats, dated: Flags) -> Flags:
    def stamp(moment: datetime | time) -> float:
        whole = (
            moment
            if isinstance(moment, datetime)
            else datetime.combine(datetime(1970, 1, 1), moment)
        )
        return (whole if whole.tzinfo else whole.replace(tzinfo=UTC)).timestamp()

    start = stamp(window.start)
    end = stamp(window.end)
    if isinstance(window.start, datetime) and dated.all():
        return (seconds >= start) & (seconds <= end)
    return (seconds - start) % DAY <= (end - start) % DAY


def _standstills(
    epochs: pd.DataFrame, seconds: Floats, settings: StreamSettings
) -> Iterator[tuple[int, int]]:
    """The first and last epoch of each stay within the radius of its own mean.

    Places are north + i·east, in metres from the first epoch. The mean is a running one, so the
    work is one pass for each stay.
    """
    if epochs.empty:
        return
    latitude = floats(epochs, "latitude")
    longitude = floats(epochs, "longitude")
    chords = to_geocentric(latitude, longitude, 0.0) - to_geocentric(latitude[0], longitude[0], 0.0)
    places = (to_local(latitude[0], longitude[0], chords)[:, :2] @ [1, 1j]).tolist()
    times = seconds.tolist()
    first = 0
    while first < len(places):
        last = first
        mean = places[first]
        count = 1
        for index in range(first + 1, len(places)):
            if (
                index - last > _MOVED_AFTER
                or not 0 <= times[index] - times[index - 1] <= _LONGEST_GAP
            ):
                break
            if abs(places[index] - mean) <= settings.radius:
                last = index
                count += 1
                mean += (places[index] - mean) / count
        if count > 1 and times[last] - times[first] >= settings.min_seconds - 1e-3:
            yield first, last
        first = last + 1


def _summary(file: str, names: np.ndarray, sound: Flags, by_window: bool) -> Problem:
    found = len(set(names[sound]) - {""})
    loose = int(np.sum(sound & (names == "")))
    how = "by time window" if by_window else "by standing still"
    message = (
        f"{counted(found, 'occupation')} found {how}; {counted(loose, 'sound epoch')} in none. To "
        "name or choose occupations, add a [[window]] or a [[rename]] to job.toml."
    )
    return (info if found else warning)("stream_occupations", message, file)


def _empty_windows(windows: Sequence[Window], names: set[str]) -> list[Problem]:
    return [
        warning(
            "setting_unused",
            f"[[window]] {window.name} holds no epoch. Its times are in UTC.",
            "job.toml",
            point=window.name,
        )
        for window in windows
        if window.name not in names
    ]
