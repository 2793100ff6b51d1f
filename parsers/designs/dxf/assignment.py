"""Pairs labels with objects over the whole drawing at once, and finds the pairs in doubt.

Nearest first goes wrong along a row, where each label may lie nearer to the next object than to
its own. The pairing of least total cost does not: this is the linear assignment problem.
"""

from collections import defaultdict

import numpy as np

from schemas.tables import Flags, Floats, Indices

# By label, the cost of each object within its reach.
Options = dict[int, dict[int, float]]

# Costs are in units of a label's reach, so this is a third of a text's height.
_MARGIN = 0.07
# Dearer than any pair within reach.
_UNPAIRED = 1.8
_LEAST_SERIES = 3


def assign(
    labels: Indices, objects: Indices, costs: Floats, series: Indices, is_likely: Flags
) -> tuple[dict[int, int], set[int]]:
    """Each paired label's object, and the labels among them that could as well go otherwise.

    The first three arguments list the possible pairs, each once. `series` has a number for each
    label, the same for those of one form, such as P1 and P20. `is_likely` tells for each object
    whether it is of a kind that is usually labelled.
    """
    if not len(costs):
        return {}, set()
    best = _cheapest(labels, objects, costs, _UNPAIRED)
    chosen = np.array([best.get(label, -1) for label in labels.tolist()])
    is_paired = chosen >= 0
    # A pair that gives way under a small handicap was not settled by the drawing.
    handicapped = costs + _MARGIN * (chosen == objects)
    second = _cheapest(labels[is_paired], objects[is_paired], handicapped[is_paired], len(best) + 9)
    doubtful = {label for label, own in best.items() if second.get(label) != own}
    options: Options = defaultdict(dict)
    for label, target, cost in zip(labels.tolist(), objects.tolist(), costs.tolist(), strict=True):
        options[label][target] = cost
    doubtful |= _contested(options, best) | _displaced(options, best, series)

    # A long row can be cheaper to pair one step out, leaving a label over at one end and an
    # object at the other. Which is meant cannot be told.
    is_numbered = np.bincount(series)[series] >= _LEAST_SERIES
    others = [own for label, own in best.items() if not is_numbered[label]]
    in_row = is_numbered[labels] & is_likely[objects] & ~np.isin(objects, others)
    in_row &= ~is_paired | is_likely[chosen]
    fullest = _cheapest(labels[in_row], objects[in_row], costs[in_row], 2 * len(best) + 9)
    return best, doubtful | {label for label, own in fullest.items() if best.get(label, own) != own}


def _cheapest(labels: Indices, objects: Indices, costs: Floats, unpaired: float) -> dict[int, int]:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    if not len(costs):
        return {}
    own, rows = np.unique(labels, return_inverse=True)
    # Each label has a column of its own, which stands for naming nothing.
    first_spare = int(objects.max()) + 1
    spare = np.arange(len(own))
    # Whole numbers keep the solver from creeping on near ties; a zero would be no edge.
    weights = np.rint(np.concatenate([costs, np.full(len(own), unpaired)]) * 1000) + 1
    at = np.concatenate([rows, spare]), np.concatenate([objects, first_spare + spare])
    # With as many rows as columns or fewer, every row is matched.
    matched, columns = min_weight_full_bipartite_matching(csr_matrix((weights, at)))
    is_real = columns < first_spare
    return dict(zip(own[matched[is_real]].tolist(), columns[is_real].tolist(), strict=True))


def _displaced(options: Options, best: dict[int, int], series: Indices) -> set[int]:
    """Those pushed off their nearest object by a farther text of another form, and that text."""
    holders = {target: label for label, target in best.items()}
    found = set()
    for label, own in best.items():
        for target, cost in options[label].items():
            holder = holders.get(target, label)
            is_nearest = cost + _MARGIN < min(options[label][own], options[holder][target])
            if is_nearest and series[holder] != series[label]:
                found |= {label, holder}
    return found


def _contested(options: Options, best: dict[int, int]) -> set[int]:
    """Those whose object a spare label fits as well. Each is then a spare label in its turn."""
    holders = {target: label for label, target in best.items()}
    spare = [label for label in options if label not in best]
    contested = set()
    while spare:
        for target, cost in options[spare.pop()].items():
            holder = holders.get(target)
            if holder is None or holder in contested:
                continue
            if cost < options[holder][target] + _MARGIN:
                contested.add(holder)
                spare.append(holder)
    return contested
