"""Names a drawing's points from the texts beside them."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from parsers.designs.dxf.assignment import assign
from parsers.designs.dxf.shapes import Mark, Outline, Text, as_rows, plan_key
from parsers.designs.dxf.texts import name_in
from schemas.tables import Floats, Indices

# In text heights, from the edge of the text to the edge of the object.
_REACH = 5
_NEAREST = 8
# Added to a pair's cost: a label is likelier a pile's than a corner's, and a name has a number.
_CORNER_COST = 0.15
_WORD_COST = 0.25
# Metres across. A label beside a smaller closed outline may well be the whole outline's.
_LARGEST_CAP = 8.0
# A text that comes this often is a type or a note.
_REPEATS = 3


@dataclass
class Naming:
    used: set[Text] = field(default_factory=set)
    # Each name that was not given, with an object that it might have named.
    doubts: dict[str, Mark] = field(default_factory=dict)


def name_marks(marks: list[Mark], texts: list[Text], radius: float | None) -> Naming:
    """Fills in the marks' names. `radius` is the `label_radius` setting, in metres."""
    naming = Naming()
    known = {mark.name for mark in marks}
    names = {text: name for text in texts if (name := name_in(text))}
    naming.used = {text for text, name in names.items() if name in known}
    # A text that is drawn twice over counts once.
    labels = list({(name, plan_key(text.centre)): text for text, name in names.items()}.values())
    labels = [text for text in labels if text not in naming.used]
    counts = Counter(names[text] for text in labels)
    repeated = [text for text in labels if counts[names[text]] >= _REPEATS]
    labels = [text for text in labels if counts[names[text]] < _REPEATS]
    marks = [mark for mark in marks if mark.kind != "crossing"]

    small = _small_outlines(marks)
    caps = _around_marks(small, marks)
    pairs, doubts = _paired(labels, [m for m in marks if m.outline not in caps], names, radius)
    # A cap's corners get only the labels that its piles have no use for.
    spare = [text for text in labels if text not in pairs]
    more, more_doubts = _paired(spare, [m for m in marks if m.outline in caps], names, radius)
    pairs |= more
    doubts |= more_doubts
    labelled_corners = Counter(mark.outline for mark in pairs.values())
    for text, mark in pairs.items():
        if mark.name:
            continue
        if text in doubts or (mark.outline in small and labelled_corners[mark.outline] < 3):
            naming.doubts[names[text]] = mark
        else:
            mark.name = names[text]
            naming.used.add(text)
    nameless = [mark for mark in marks if not mark.name]
    for text, mark in _paired(repeated, nameless, names, radius)[0].items():
        naming.doubts.setdefault(names[text], mark)
    return naming


def withdraw_repeated_names(marks: list[Mark]) -> dict[str, Mark]:
    """Takes a name from all the points that share it, unless each declares it as its own."""
    sharing: dict[str, list[Mark]] = defaultdict(list)
    for mark in marks:
        if mark.name:
            sharing[mark.name].append(mark)
    doubts = {}
    for name, own in sharing.items():
        if len({plan_key(mark.place) for mark in own}) > 1:
            for mark in own:
                if not mark.is_declared:
                    mark.name = ""
                    doubts[name] = mark
    return doubts


def _paired(
    labels: list[Text], marks: list[Mark], names: dict[Text, str], radius: float | None
) -> tuple[dict[Text, Mark], set[Text]]:
    """Each label's mark, and the labels in doubt."""
    if not labels or not marks:
        return {}, set()
    is_corner = np.array([mark.is_on_outline for mark in marks])
    rows, columns, costs = _within_reach(labels, marks, radius)
    is_word = np.array([not any(map(str.isdigit, names[text])) for text in labels])
    costs += _CORNER_COST * is_corner[columns] + _WORD_COST * is_word[rows]
    forms = [re.sub(r"\d+", "0", names[text]) for text in labels]
    series = np.unique(forms, return_inverse=True)[1]
    best, doubtful = assign(rows, columns, costs, series, ~is_corner)
    # A corner may not take a label while a pile within its reach goes without.
    is_bare = ~is_corner & np.array([not mark.name for mark in marks])
    is_bare[list(best.values())] = False
    doubtful |= {row for row in rows[is_bare[columns]].tolist() if is_corner[best.get(row, 0)]}
    pairs = {labels[row]: marks[column] for row, column in best.items()}
    return pairs, {labels[row] for row in doubtful}


def _within_reach(
    labels: list[Text], marks: list[Mark], radius: float | None
) -> tuple[Indices, Indices, Floats]:
    """The possible pairs of label and mark, and their distances as parts of the label's reach."""
    from scipy.spatial import KDTree

    centres = [text.centre for text in labels]
    places = [mark.place for mark in marks]
    is_corner = np.array([mark.is_on_outline for mark in marks])
    # Sought apart, so that the vertices of a contour cannot crowd a pile out.
    nearest = []
    for among in filter(len, (np.flatnonzero(is_corner), np.flatnonzero(~is_corner))):
        found = KDTree(as_rows(places)[among]).query(as_rows(centres), min(_NEAREST, len(among)))[1]
        nearest.append(among[np.reshape(found, (len(labels), -1))])
    columns = np.hstack(nearest)
    along = np.array([text.along for text in labels])[:, None]
    half_height = np.abs([text.up for text in labels])[:, None]
    offset = (np.array(places)[columns] - np.array(centres)[:, None]) * np.exp(
        -1j * np.angle(along)
    )
    to_centre = np.hypot(
        np.maximum(np.abs(offset.real) - np.abs(along), 0),
        np.maximum(np.abs(offset.imag) - half_height, 0),
    )
    to_rim = np.abs(to_centre - np.array([mark.radius for mark in marks])[columns])
    reach = np.array([radius or _REACH * text.size for text in labels]).clip(1e-9)[:, None]
    gap = np.minimum(to_centre, to_rim) / reach
    # Between touching circles, the nearer centre decides.
    costs = (gap + np.minimum(to_centre / reach, gap + 0.5)) / 2
    rows, ranks = np.nonzero(gap <= 1)
    return rows, columns[rows, ranks], costs[rows, ranks]


def _small_outlines(marks: list[Mark]) -> set[Outline]:
    outlines = {mark.outline for mark in marks if mark.outline and mark.outline.is_closed}
    return {own for own in outlines if np.ptp(as_rows(own.places), axis=0).max() <= _LARGEST_CAP}


def _around_marks(outlines: set[Outline], marks: list[Mark]) -> set[Outline]:
    """Those with a pile or a point inside, by the angle that their sides turn about it."""
    from scipy.spatial import KDTree

    places = [mark.place for mark in marks if not mark.is_on_outline]
    if not places or not outlines:
        return set()
    tree = KDTree(as_rows(places))
    found = set()
    for outline in outlines:
        ring = np.array(outline.places)
        middle = ring[:-1].mean()
        near = tree.query_ball_point([middle.real, middle.imag], np.abs(ring - middle).max())
        rays = ring - np.array([places[index] for index in near]).reshape(-1, 1)
        if (np.abs(np.angle(rays[:, 1:] * rays[:, :-1].conj()).sum(axis=1)) > 6).any():
            found.add(outline)
    return found
