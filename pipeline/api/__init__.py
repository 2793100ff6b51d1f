"""One function for each `setout` command, with the command's name, arguments and answer.

Lengths are metres and angles decimal degrees. Wrong arguments raise `schemas.SettingsError`, and
input that gives no answer raises `schemas.InputError`. Nothing here prints.

Each function imports its work when it is called, so that `setout --help` does not wait for pandas.
"""

from pipeline.api.networks import adjust, level
from pipeline.api.single_files import convert, fit, read

__all__ = ["adjust", "convert", "fit", "level", "read"]
