"""The map grids to offer for a job."""

from pipeline.geodesy.grid_search import KnownGrid, search_grids
from pipeline.workbench.view import View

MOST_GRIDS = 40


def grids_for(view: View, words: str) -> list[KnownGrid]:
    """The one that a field file names comes first, and then the most local."""
    found = search_grids(words, view.place) if words or view.place else []
    named = view.named_grid
    return sorted(found, key=lambda grid: named is None or grid.code != named.code)
