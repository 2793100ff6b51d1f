"""A form's fields as edits of job.toml. Only the settings that are listed here can be set."""

import re
from collections.abc import Callable, Collection, Mapping
from datetime import time

from werkzeug.datastructures import MultiDict

from pipeline.workbench.settings_text import AddRule, Edit, PutTable, SetKey
from schemas.path_patterns import path_matches
from schemas.problems import SettingsError
from schemas.settings import JobSettings

Form = MultiDict[str, str]
_Readers = dict[str, Callable[[str], object]]
# An empty field removes a setting. This one sets it to nothing, where that means something.
NOTHING = "-"


def number(text: str) -> float:
    """
    >>> number(" 1,800 "), number("−30")
    (1.8, -30.0)
    """
    try:
        return float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        message = f'"{text[:40]}" is not a number. Type the number alone, with no unit.'
        raise SettingsError("settings", message) from None


def _millimetres(text: str) -> float:
    return round(number(text) / 1000, 7)


def _numbers(text: str) -> list[float]:
    """A comma may be a decimal mark, so it parts numbers only where a space follows it.

    >>> _numbers("-3,5 3,5"), _numbers("6, 9; 12")
    ([-3.5, 3.5], [6.0, 9.0, 12.0])
    """
    return [number(own) for own in re.split(r",?[\s;]+", text) if own]


def _position(*parts: str) -> list[float]:
    """Each part has a field of its own."""
    return [number(part) for part in parts]


def _spacing(text: str) -> float | list[float]:
    spacings = _numbers(text)
    return spacings[0] if len(spacings) == 1 else spacings


def _names(text: str) -> list[str]:
    """
    >>> _names("A B C"), _names("Col 1, Col 2"), _names(NOTHING)
    (['A', 'B', 'C'], ['Col 1', 'Col 2'], [])
    """
    names = re.split(r"[,;]", text) if re.search(r"[,;]", text) else text.split()
    return [] if text == NOTHING else [own.strip() for own in names if own.strip()]


def _time(text: str) -> time:
    try:
        return time.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        message = f'"{text[:40]}" is not a time of day. Type it as 10:05:00.'
        raise SettingsError("settings", message) from None


def _whole(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and len(text) < 10):
        raise SettingsError("settings", f'"{text[:40]}" is not a whole number.')
    return int(text)


def only(path: str) -> str:
    """The setting for this file alone. A bare name would match a namesake in any folder.

    >>> only("day.rw5"), only("tuesday/day.rw5"), only("*")
    ('/day.rw5', 'tuesday/day.rw5', '*')
    >>> [path_matches(path, only("day[1].rw5")) for path in ("day[1].rw5", "day1.rw5")]
    [True, False]
    """
    if path == "*":
        return path
    pattern = path.replace("[", "[[]")
    return pattern if "/" in path else f"/{pattern}"


def _switch(text: str) -> bool | None:
    return True if text == "on" else None


_OF_THE_JOB: _Readers = {
    **dict.fromkeys(
        (
            *("site.name", "site.crs", "site.coordinates", "site.geoid", "site.design_is_far"),
            *("quality.profile", "stakeout.unit"),
            *("calibration.method", "calibration.heights", "calibration.height_control"),
            *("report.language", "report.angles"),
            *("site.gnss_crs", "site.design", "stakeout.coordinates"),
        ),
        str,
    ),
    "site.control": only,
    "site.benchmarks": only,
    "site.calibration": lambda text: "" if text == NOTHING else only(text),
    "surface.name": lambda text: "" if text == NOTHING else text,
    "surface.levels": lambda text: text != "off",
    "calibration.keep_outliers": _switch,
    "calibration.refit": _switch,
    "calibration.rotation": number,
    "calibration.max_scale_ppm": number,
    "calibration.sigma": _millimetres,
    "calibration.sigma_height": _millimetres,
    "calibration.max_predicted_error": _millimetres,
    "stakeout.tolerance": _millimetres,
    "stakeout.formats": _names,
    "verticality.columns": _names,
}
_OF_A_FILE: _Readers = {
    **dict.fromkeys(
        "encoding axis_order distance_unit angle_unit latitude_format height_at fix_codes".split(),
        str,
    ),
    "prefix": str,
    "crs": str,
    "marker": str,
    "antenna_height": number,
    "position": _position,
    "first_station": _position,
    "station_codes": _names,
    "ignore": _switch,
    "site_coordinates": _switch,
}
# Each kind of rule: the key that its one value goes under, and how that is read.
_RULES: dict[str, tuple[str, Callable[[str], object]]] = {
    "exclude": ("reason", str),
    "rename": ("to", str),
    "pole": ("height", number),
    "instrument_height": ("height", number),
    "prism_constant": ("constant", _millimetres),
    "base": ("position", str),
    "alignment": ("name", str),
    "benchmark": ("height", number),
}
# Each array of tables: the keys that tell one table from another, and how each key is read.
_TABLES: dict[str, tuple[tuple[str, ...], _Readers]] = {
    "window": (("name", "start"), {"name": str, "start": _time, "end": _time, "file": only}),
    "base_line": (("start", "end"), {"start": str, "end": str, "structure": str}),
    "stakeout.station": (("name",), {"name": str, "backsight": str}),
    "alignment": (
        ("name",),
        {
            **dict.fromkeys(("name", "profile_name", "offset_levels"), str),
            "offsets": _numbers,
            "crossfall_percent": number,
        },
    ),
    "axes": (
        ("letters", "numbers"),
        {
            "origin": _position,
            "rotation": number,
            "letters": _names,
            "letter_spacing": _spacing,
            "numbers": _names,
            "number_spacing": _spacing,
            "height": number,
        },
    ),
}


def _value(form: Form, key: str, read: Callable[[str], object]) -> object:
    """The last of its fields, as a switch follows a hidden field that says that it is off."""
    texts = form.getlist(key)
    if read is _position:
        return _position(*texts) if any(texts) else None
    text = texts[-1].strip()
    return read(text) if text else None


def _differs(value: object, now: object) -> bool:
    """
    >>> _differs(None, False), _differs(None, 0.0), _differs([], None), _differs(["A"], ("A",))
    (False, True, True, False)
    """
    if value is None:
        return not (now is None or now is False or now in ("", (), {}))
    return (tuple(value) if isinstance(value, list) else value) != now


def job_edits(form: Form, settings: JobSettings) -> list[Edit]:
    """A field that was left as it was writes nothing, so that a default stays a default."""
    wanted = {key: _value(form, key, read) for key, read in _OF_THE_JOB.items() if key in form}
    if "quality.statuses" in form:
        wanted["quality.statuses"] = _ticked(form, "quality.statuses")
    edits: list[Edit] = []
    for key, value in wanted.items():
        table, name = key.split(".")
        section = getattr(settings, table)
        # To say "ground" settles a doubt that the default leaves open.
        is_unsaid = key == "site.coordinates" and name not in section.model_fields_set
        if _differs(value, None if is_unsaid else getattr(section, name)):
            edits.append(SetKey((table, name), value))
    return edits


def _ticked(form: Form, key: str) -> list[str] | None:
    return list(filter(None, form.getlist(key))) or None


def _table_of(path: str, files: Collection[str], settings: JobSettings) -> str:
    """The user's own table for this file, unless it covers another of the job's `files` too."""
    for pattern in reversed(settings.files):
        if "*" not in pattern and [own for own in files if path_matches(own, pattern)] == [path]:
            return pattern
    return only(path)


def file_edits(form: Form, path: str, files: Collection[str], settings: JobSettings) -> list[Edit]:
    table = _table_of(path, files, settings)
    now = settings.for_file(path)
    wanted = {key: _value(form, key, read) for key, read in _OF_A_FILE.items() if key in form}
    for key in (key for key in ("sheet", "layers") if key in form):
        wanted[key] = _ticked(form, key)
    if picked := {key[7:]: text for key, text in form.items() if key.startswith("column.")}:
        columns = now.columns | {meaning: _column(text) for meaning, text in picked.items()}
        wanted["columns"] = {key: own for key, own in columns.items() if own is not None} or None
    return [
        SetKey(("files", table, key), value)
        for key, value in wanted.items()
        if _differs(value, getattr(now, key))
    ]


def _column(text: str) -> str | int | bool | None:
    kind, _, given = text.partition(":")
    if kind == "number":
        return _whole(given)
    if kind == "none":
        return False
    return given or None


def role_edits(
    path: str, role: str, roles: Mapping[str, str], files: Collection[str], settings: JobSettings
) -> list[Edit]:
    """Make a file the control, the benchmarks or a part of the design; ignore it; or neither."""
    design = [file for file, own in roles.items() if own == "design"]
    table = _table_of(path, files, settings)
    others = {pattern: own for pattern, own in settings.files.items() if pattern != table}
    is_inherited = settings.model_copy(update={"files": others}).for_file(path).ignore
    ignore = True if role == "ignore" else False if is_inherited else None
    edits: list[Edit] = [SetKey(("files", table, "ignore"), ignore)]
    for key in ("control", "benchmarks"):
        if role == key and roles.get(path) != key:
            edits.append(SetKey(("site", key), only(path)))
        elif role != key and roles.get(path) == key and getattr(settings.site, key):
            edits.append(SetKey(("site", key), None))
    if role == "only_design":
        edits.append(SetKey(("site", "design"), path))
    elif role == "design" and path not in design:
        edits.append(SetKey(("site", "design"), [*design, path] if design else path))
    elif role != "design" and path in design and settings.site.design:
        edits.append(SetKey(("site", "design"), [own for own in design if own != path] or None))
    return edits


def rule_edits(form: Form) -> list[Edit]:
    if (kind := form.get("kind", "")) not in _RULES:
        raise SettingsError("usage", "That is no kind of correction.")
    keys: dict[str, object] = {
        key: read(form[key]) for key, read in (("file", only), ("name", str)) if form.get(key)
    }
    lines = [_whole(line) for line in form.get("lines", "").split()]
    if lines:
        keys |= {"line": lines[0]} if lines[0] == lines[-1] else {"lines": [lines[0], lines[-1]]}
    key, read = _RULES[kind]
    if "value" in form and (value := _value(form, "value", read)) is not None:
        keys[key] = value
    if form.get("both_ways"):
        mirrored = keys | {"name": keys.get(key, ""), key: keys.get("name", "")}
        return [AddRule(kind, keys), AddRule(kind, mirrored)]
    return [AddRule(kind, keys)]


def table_edit(form: Form) -> PutTable:
    if (kind := form.get("kind", "")) not in _TABLES:
        raise SettingsError("usage", "That is no kind of correction.")
    identity, readers = _TABLES[kind]
    given = {key: _value(form, key, read) for key, read in readers.items() if key in form}
    keys = {key: value for key, value in given.items() if value is not None}
    return PutTable(tuple(kind.split(".")), identity, keys)
