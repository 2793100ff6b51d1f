"""A text at the end of a leader belongs where the leader points, and its balloon is no pile."""

import re
from collections import defaultdict

import numpy as np

from parsers.designs.dxf.shapes import Contents, Mark, Outline, Text, as_rows

_NOTE_LAYER = re.compile(r"anno|text|label|iden|tag|numb|текст|номер|підпис|подпис", re.IGNORECASE)
# In text heights, from the end of a leader to the edge of its text.
_LANDING = 2
# A circle with a radius of more text heights than this is not drawn for its text.
_LARGEST_BALLOON = 4


def circles_around(texts: list[Text], marks: list[Mark]) -> list[Mark | None]:
    """For each text, the circle that it fills, if there is one."""
    from scipy.spatial import KDTree

    circles = [mark for mark in marks if mark.radius]
    if not circles or not texts:
        return [None] * len(texts)
    tree = KDTree(as_rows([mark.place for mark in circles]))
    nearest = np.ravel(tree.query(as_rows([text.centre for text in texts]))[1])
    return [
        circle
        if abs(circle.place - text.centre) < circle.radius < _LARGEST_BALLOON * text.size
        else None
        for text, circle in zip(texts, (circles[at] for at in nearest.tolist()), strict=True)
    ]


def follow_leaders(found: Contents) -> None:
    """Moves texts to the tips of their leaders, and takes balloons out of `found`."""
    _follow_drawn_leaders(found)
    around = zip(found.texts, circles_around(found.texts, found.marks), strict=True)
    filled = {circle: text for text, circle in around if circle and not circle.name}
    targets = [mark for mark in found.marks if mark not in filled]
    if not filled or not targets:
        return
    balloons = {circle for circle in filled if _NOTE_LAYER.search(circle.layer)}
    stalks = set()
    for circle, (line, target) in _stalks(list(filled), found.outlines, targets).items():
        filled[circle].move_to(target.place)
        balloons.add(circle)
        stalks.add(line)
    found.left.update((circle.layer, "balloon") for circle in balloons)
    found.marks = [m for m in found.marks if m not in balloons and m.outline not in stalks]


def _follow_drawn_leaders(found: Contents) -> None:
    from scipy.spatial import KDTree

    leaders = [line for line in found.outlines if line.is_leader]
    if not leaders or not found.texts:
        return
    tree = KDTree(as_rows([text.centre for text in found.texts]))
    tips: dict[Text, list[complex]] = defaultdict(list)
    for leader in leaders:
        tail = leader.places[-1]
        nearest = np.ravel(tree.query([tail.real, tail.imag], min(4, len(found.texts)))[1])
        text = min((found.texts[at] for at in nearest.tolist()), key=lambda own: own.gap(tail))
        if text.gap(tail) <= _LANDING * text.size:
            tips[text].append(leader.places[0])
    for text, own in tips.items():
        # With several leaders it is a text that is drawn several times, and so no one's name.
        found.texts += [text.copy_at(tip) for tip in own[1:]]
        text.move_to(own[0])


def _stalks(
    circles: list[Mark], outlines: list[Outline], targets: list[Mark]
) -> dict[Mark, tuple[Outline, Mark]]:
    """The circles from whose rim one line, and no other, leads to another object."""
    from scipy.spatial import KDTree

    lines = [line for line in outlines if 2 <= len(line.places) <= 3]
    targets = [mark for mark in targets if not mark.is_on_outline]
    if not lines or not targets:
        return {}
    ends = [place for line in lines for place in (line.places[0], line.places[-1])]
    near = KDTree(as_rows(ends)).query_ball_point(
        as_rows([circle.place for circle in circles]), [1.1 * circle.radius for circle in circles]
    )
    tree = KDTree(as_rows([mark.place for mark in targets]))
    found = {}
    for circle, touching in zip(circles, near, strict=True):
        if len(touching) != 1 or abs(ends[touching[0]] - circle.place) < 0.9 * circle.radius:
            continue
        # An end's partner is the other of its pair.
        tip = ends[touching[0] ^ 1]
        gap, at = tree.query([tip.real, tip.imag])
        target = targets[int(at)]
        is_alike = (target.layer, target.radius) == (circle.layer, circle.radius)
        if gap <= target.radius + 0.1 * circle.radius and not is_alike:
            found[circle] = lines[touching[0] // 2], target
    return found
