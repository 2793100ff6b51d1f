"""The versions of the libraries that results rest on."""

from functools import cache
from importlib import metadata


@cache
def library_version(name: str) -> str:
    return metadata.version(name)
