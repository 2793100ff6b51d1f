"""What a cloud drive or a shortcut leaves in a folder in the place of a file."""

import re
from pathlib import PurePosixPath

from parsers.registry import has_field_extension
from schemas.problems import Problem, error, info

# iCloud; Nextcloud, ownCloud, odrive and Resilio Sync; and Windows' shortcuts.
_PLACEHOLDER = re.compile(
    r"\.(.+)\.icloud|(.+)\.(?:nextcloud|owncloud|cloudf?|bts|btsc|rsls|rslsc)"
    r"|(.+?)(?: - shortcut)?\.(?:lnk|url)|(.+\.gsheet)",
    re.IGNORECASE,
)
_NEVER_DATA = frozenset(
    ".jpg .jpeg .png .heic .gif .bmp .mp4 .mov .pdf .doc .docx .odt .md .html .msg".split()
)


def stands_for(name: str) -> str | None:
    """The path of the file that is not there, if this is its placeholder.

    >>> stands_for("field/.day1.rw5.icloud"), stands_for("day2.gsi.nextcloud"), stands_for("a.rw5")
    ('field/day1.rw5', 'day2.gsi', None)
    """
    folder, slash, own = name.rpartition("/")
    found = _PLACEHOLDER.fullmatch(own)
    return folder + slash + next(filter(None, found.groups())) if found else None


def not_here(name: str, real: str) -> Problem:
    suffix = PurePosixPath(real.casefold()).suffix
    is_shortcut = name.casefold().endswith((".lnk", ".url"))
    is_data = has_field_extension(real) or suffix in (".csv", ".xlsx", ".toml")
    if suffix in _NEVER_DATA or (is_shortcut and not is_data):
        return info("ignored", "Skipped, as it only stands for a file that is elsewhere.", name)
    if suffix == ".gsheet":
        remedy = "In Google Sheets, download it as XLSX or CSV into the job, in the place of this"
    elif is_shortcut:
        remedy = "Copy the file itself into the job"
    else:
        remedy = "Have the sync tool keep the job's folder on this computer"
    message = f"{name} only stands for a file that is not on this computer. {remedy}."
    return error("placeholder", message, real)
