"""`--listing` and `--language`: checked before the work, and written after it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from pipeline.api.arguments import AnyPath, as_path, check_choice
from schemas.choices import Language
from schemas.problems import Problem, SettingsError

if TYPE_CHECKING:
    from pipeline.report.listings.page import Listing


@dataclass(frozen=True)
class ListingFile:
    path: Path
    language: Language
    force: bool

    def write(
        self, listing: "Listing", inputs: Iterable[AnyPath | None], problems: Sequence[Problem]
    ) -> None:
        """`inputs` are the files that the result rests on; a None among them is passed over."""
        from pipeline.job.checksum import checksum
        from pipeline.job.publish import write_new
        from pipeline.report.listings.page import listing_page

        paths = list(dict.fromkeys(Path(path) for path in inputs if path is not None))
        # The page is handed to others, so it shows a folder only to tell two files apart.
        names = [path.name for path in paths]
        shown = {
            str(path): path.name if names.count(path.name) == 1 else path.as_posix()
            for path in paths
        }
        files = [(shown[str(path)], checksum(path) or "") for path in paths]
        problems = [
            problem.model_copy(update={"file": shown.get(problem.file or "", problem.file)})
            for problem in problems
        ]
        write_new(self.path, listing_page(listing, files, problems), self.force)


def listing_file(path: AnyPath | None, language: Language, force: bool) -> ListingFile | None:
    """None where no listing was asked for."""
    check_choice("--language", language, get_args(Language))
    if (file := as_path(path)) is None:
        return None
    if file.suffix.lower() not in (".html", ".htm"):
        raise SettingsError(
            "usage", "--listing: end the name with .html. A browser prints it, or saves it as PDF."
        )
    if file.exists() and not force:
        raise SettingsError(
            "exists", "The file exists and was left alone. Add --force to replace it.", str(file)
        )
    return ListingFile(file, language, force)
