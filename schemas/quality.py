"""The limits that GNSS records are screened by."""

from typing import Annotated, Literal

from pydantic import Field

from schemas.choices import Profile
from schemas.section import Count, Positive, Section

# `false` switches a profile's limit off.
Off = Literal[False]

# "precise" is from B. O. Lysko's thesis on RTN setting out (Lviv Polytechnic, 2020).
PROFILES: dict[str, dict[str, float]] = {
    "precise": {"min_satellites": 15, "max_hrms": 0.009, "min_epochs": 25, "warn_hdop": 0.66},
    "standard": {
        "min_satellites": 8,
        "max_hrms": 0.020,
        "max_vrms": 0.040,
        "max_hdop": 1.5,
        "max_pdop": 3.0,
    },
    "topographic": {"min_satellites": 5, "max_hrms": 0.050, "max_vrms": 0.100, "max_pdop": 6.0},
}
# The setting, the column that it tests, and how the value is named and measured.
LIMITS = {
    "min_satellites": ("satellites", "satellites", ""),
    "max_hrms": ("hrms", "HRMS", " m"),
    "max_vrms": ("vrms", "VRMS", " m"),
    "max_hdop": ("hdop", "HDOP", ""),
    "max_vdop": ("vdop", "VDOP", ""),
    "max_pdop": ("pdop", "PDOP", ""),
    "min_epochs": ("epochs", "epochs", ""),
    "max_line_error": ("line_error", "predicted line error", " m"),
    "max_age": ("age", "correction age", " s"),
}


def check_label(check: str) -> str:
    """What a surveyor calls the value that a check tests.

    >>> check_label("max_hrms"), check_label("status")
    ('HRMS', 'status')
    """
    return LIMITS[check][1] if check in LIMITS else check


class QualitySettings(Section):
    profile: Profile = "standard"
    statuses: Annotated[tuple[str, ...], Field(min_length=1)] = ("fixed",)
    min_satellites: Count | Off | None = None
    max_hrms: Positive | Off | None = None
    max_vrms: Positive | Off | None = None
    max_hdop: Positive | Off | None = None
    max_vdop: Positive | Off | None = None
    max_pdop: Positive | Off | None = None
    min_epochs: Count | Off | None = None
    max_age: Positive | Off | None = None
    max_line_error: Positive | Off | None = None
    model: str | None = None
    warn_hdop: Positive | Off | None = None

    @property
    def limits(self) -> dict[str, float]:
        """The profile's limits with this job's overrides."""
        overrides = self.model_dump(exclude={"profile", "statuses", "model"}, exclude_none=True)
        merged = PROFILES[self.profile] | overrides
        return {key: limit for key, limit in merged.items() if limit is not False}
