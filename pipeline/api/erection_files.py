"""What the erection checks of `cogo` read, and the plot and the listing that they write."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypedDict

from pipeline.api.arguments import AnyPath, Columns, existing_file, plot_path, settings_from
from pipeline.api.listing_file import ListingFile, listing_file
from schemas.answers.base import UnusableListError
from schemas.choices import Language
from schemas.limits import MAX_ERECTION_POINTS
from schemas.problems import (
    InputError,
    Problem,
    SettingsError,
    counted,
    error,
    has_errors,
    listing,
    warning,
)
from schemas.units import AxisOrder

if TYPE_CHECKING:
    import pandas as pd

    from parsers.source import Source
    from pipeline.report.listings.page import Listing


class FileOptions(TypedDict, total=False):
    """The options that the three checks share: what to write, and how to read the file."""

    plot: AnyPath | None
    listing: AnyPath | None
    language: Language
    force: bool
    encoding: str | None
    sheet: str | None
    columns: Columns | None
    axis_order: AxisOrder | None


@dataclass(frozen=True, eq=False)
class Measured:
    """`table` is `POINTS` or `SIDE_READINGS`, in the file's order. A name may be repeated."""

    source: Literal["coordinates", "side levelling"]
    table: "pd.DataFrame"
    problems: list[Problem]


def read_measured(path: AnyPath, options: FileOptions) -> Measured:
    from parsers import registry
    from parsers.lists import side_readings
    from schemas.settings import FileSettings

    reading = {key: value for key, value in options.items() if key in FileSettings.model_fields}
    settings = settings_from(FileSettings, **reading)
    file = existing_file(path)
    source = registry.load(file, str(file), settings, side_readings.recognise)
    if side_readings.recognise(source):
        measured = Measured("side levelling", *side_readings.parse(source))
    else:
        measured = _points(source)
    if has_errors(measured.problems):
        raise UnusableListError(measured.problems)
    if measured.table.empty:
        message = "The file holds no points. List name, north, east, height."
        raise InputError("no_records", message, source.name)
    if len(measured.table) > MAX_ERECTION_POINTS:
        message = (
            f"The list has {len(measured.table):,} points and the limit is "
            f"{MAX_ERECTION_POINTS:,}. Thin it, or check it in parts."
        )
        raise InputError("too_large", message, source.name)
    return measured


def _points(source: "Source") -> Measured:
    from parsers import registry
    from schemas.tables import texts

    try:
        data = registry.parse(source)
    except InputError as failure:
        if failure.problem.code != "unknown_format":
            raise
        message = (
            "The file is neither a point list nor side levelling. Head points name, north, east, "
            "height. Head a row's readings name, chainage, reading; and a column's name, foot, "
            "top, height."
        )
        raise InputError("unknown_format", message, source.name) from None
    problems = list(data.problems)
    if data.axes == "xy":
        message = "Columns X and Y do not say which is north. Give --axis-order."
        problems = [error("axis_order", message, data.file)]
    points = data.points[~data.points["deleted"]]
    has_place = points["north"].notna() & points["east"].notna()
    if lacking := texts(points[~has_place], "name"):
        message = (
            f"{counted(len(lacking), 'point')} left out for want of north and east: "
            f"{listing(lacking)}. Fill them in."
        )
        problems.append(warning("no_coordinates", message, data.file))
    return Measured("coordinates", points[has_place].reset_index(drop=True), problems)


@dataclass(frozen=True)
class Outputs:
    plot: Path | None
    page: ListingFile | None
    language: Language
    force: bool

    @classmethod
    def of(cls, options: FileOptions) -> "Outputs":
        """The names are checked before the work."""
        if unknown := sorted(options.keys() - FileOptions.__optional_keys__):
            message = f"There is no option {listing(unknown)}. The options are the command's."
            raise SettingsError("usage", message)
        language = options.get("language", "en")
        force = options.get("force", False)
        page = listing_file(options.get("listing"), language, force)
        return cls(plot_path(options.get("plot")), page, language, force)

    def write(
        self,
        draw: Callable[[Path, str], bytes],
        describe: Callable[[str, bytes], "Listing"],
        inputs: Sequence[AnyPath | None],
        problems: Sequence[Problem],
    ) -> None:
        """`draw` takes a file's name and a language; `describe` the language and the drawing."""
        from pipeline.job.publish import write_new
        from pipeline.report.listings.page import AS_FIGURE

        language = self.language
        if self.plot is not None:
            write_new(self.plot, draw(self.plot, language), self.force)
        if self.page is not None:
            self.page.write(describe(language, draw(AS_FIGURE, language)), inputs, problems)
