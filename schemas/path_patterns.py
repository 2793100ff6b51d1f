"""How a setting names files: by path, by name or by wildcard."""

import re
from fnmatch import fnmatchcase


def path_matches(path: str, pattern: str) -> bool:
    """Whether a job-relative path is the file, file name or wildcard that a setting gives.

    A zip's name stands for the files inside it.

    >>> path_matches("field/day1.zip/rover.rnx", "day1.zip")
    True
    >>> path_matches("field/Day1.RW5", "day1.rw5"), path_matches("field/a.gsi", "field/*")
    (True, True)
    >>> path_matches("day1.rw5", "/day1.rw5"), path_matches("field/day1.rw5", "/day1.rw5")
    (True, False)
    >>> path_matches("field/day1.rw5", "./day1.rw5")
    True
    """
    return any(name_matches(name, pattern) for name in names_of(path))


def names_of(path: str) -> tuple[str, ...]:
    """The zip that holds a file, if one does, and then the file."""
    found = re.match(r".*?\.zip(?=/)", path, re.IGNORECASE)
    return (found[0], path) if found else (path,)


def name_matches(path: str, pattern: str) -> bool:
    path, pattern = path.casefold(), pattern.replace("\\", "/").casefold()
    forms = (path,) if pattern.startswith("/") else (path, path.rpartition("/")[2])
    pattern = pattern.removeprefix("./").removeprefix("/")
    return any(form == pattern or fnmatchcase(form, pattern) for form in forms)
