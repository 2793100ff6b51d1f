"""A form's fields as edits of job.toml. Only the settings that are listed here can be set."""

from collections.abc import Callable, Collection, Mapping

from werkzeug.datastructures import MultiDict

from pipeline.workbench.settings_text import AddRule, Edit, SetKey
from schemas.path_patterns import path_matches
from schemas.problems import SettingsError
from schemas.settings import JobSettings

Form = MultiDict[str, str]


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


_OF_THE_JOB: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(
        (
            *("site.name", "site.crs", "site.coordinates", "site.geoid", "site.design_is_far"),
            *("quality.profile", "surface.name", "stakeout.unit"),
            *("calibration.method", "calibration.heights", "calibration.height_control"),
            *("report.language", "report.angles"),
        ),
        str,
    ),
    "site.calibration": only,
    "calibration.keep_outliers": _switch,
    "calibration.sigma": _millimetres,
    "stakeout.tolerance": _millimetres,
}
_OF_A_FILE: dict[str, Callable[[str], object]] = {
    **dict.fromkeys(
        "encoding axis_order distance_unit angle_unit latitude_format height_at fix_codes".split(),
        str,
    ),
    "prefix": str,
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


def _value(form: Form, key: str, read: Callable[[str], object]) -> object:
    """The last of its fields, as a switch follows a hidden field that says that it is off."""
    text = form.getlist(key)[-1].strip()
    return read(text) if text else None


def job_edits(form: Form, settings: JobSettings) -> list[Edit]:
    """A field that was left as it was writes nothing, so that a default stays a default."""
    edits: list[Edit] = []
    for key in (key for key in _OF_THE_JOB if key in form):
        table, name = key.split(".")
        value = _value(form, key, _OF_THE_JOB[key])
        if value != (getattr(getattr(settings, table), name) or None):
            edits.append(SetKey((table, name), value))
    # An empty field removes a setting, and this one means something when it is empty.
    if form.get("no_surface"):
        edits.append(SetKey(("surface", "name"), ""))
    return edits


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
        wanted[key] = tuple(filter(None, form.getlist(key))) or None
    if picked := {key[7:]: text for key, text in form.items() if key.startswith("column.")}:
        columns = now.columns | {meaning: _column(text) for meaning, text in picked.items()}
        wanted["columns"] = {key: own for key, own in columns.items() if own is not None} or None
    return [
        SetKey(("files", table, key), list(value) if isinstance(value, tuple) else value)
        for key, value in wanted.items()
        if value != (getattr(now, key) or None)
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


def rule_edit(form: Form) -> AddRule:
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
    return AddRule(kind, keys)
