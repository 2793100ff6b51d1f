"""GNU Gama's gama-local XML, in any of its axes and either sense of angles."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from parsers.collector import Collector
from parsers.numbers import BadRecordError, number, optional_number, quoted
from parsers.source import Source
from parsers.xml_tree import Inherited, Node, Vocabulary, has_root, read_tree
from schemas.network import (
    ANGULAR_KINDS,
    COORDINATES,
    HEIGHT_KINDS,
    NETWORK_POINTS,
    OBSERVATIONS,
    PLAN_KINDS,
    VECTOR_KINDS,
    Network,
    axes_matrix,
    title_of,
)
from schemas.problems import InputError, has_errors, warning
from schemas.tables import Floats, Row, rows_of
from schemas.units import ARCSECOND, RADIANS_PER

# Each element's kind, and the attribute that gives its default standard deviation.
ELEMENTS = {
    "direction": ("direction", "direction-stdev"),
    "angle": ("angle", "angle-stdev"),
    "azimuth": ("azimuth", "azimuth-stdev"),
    "z-angle": ("zenith", "zenith-angle-stdev"),
    "distance": ("distance", "distance-stdev"),
    "s-distance": ("slope_distance", "distance-stdev"),
    "dh": ("dh", ""),
}
_AXES = ("ne", "sw", "es", "wn", "en", "nw", "se", "ws")
_CLUSTERS = ("obs", "height-differences", "vectors", "coordinates")
_GON, _MM = RADIANS_PER["gon"], 0.001
_VOCABULARY = Vocabulary(
    harmless=frozenset(
        # Labels, and how Gama is to solve and print.
        "description @version @schemaLocation @extern network@epoch obs@orientation "
        "@conf-pr @algorithm @cov-band @update-constrained-coordinates "
        "@language @encoding @angular parameters@angles "
        # Defaults, where each observation has its own.
        "@direction-stdev @angle-stdev @azimuth-stdev @zenith-angle-stdev @distance-stdev @dist "
        # Heights of instruments and targets, which change no observation in plan.
        "obs@from obs@from_dh @bs_dh @fs_dh direction@from_dh direction@to_dh distance@from_dh "
        "distance@to_dh azimuth@from_dh azimuth@to_dh angle@from_dh".split()
    ),
    measurements=frozenset({"points-observations"}),
)


def recognise(source: Source) -> bool:
    return has_root(source, "gama-local")


def parse(source: Source) -> Network:
    out = Collector(source)
    with read_tree(out, _VOCABULARY) as root:
        network = _network(root.child("network"), out)
    return replace(network, problems=(*network.problems, *out.leftovers.problems(source.name)))


def _network(network: Node | None, out: Collector) -> Network:
    source = out.source
    if has_errors(out.problems):
        first = out.problems[0]
        raise InputError(
            first.code,
            "The XML is cut short or damaged here. Copy or save it again.",
            source.name,
            first.line,
        )
    if network is None:
        raise InputError("no_records", "The file has no <network>. Add one.", source.name)
    reader = _Reader(source.name, network.line)
    try:
        return reader.read(network)
    except BadRecordError as failure:
        raise InputError(
            "bad_record",
            f"{str(failure)[0].upper()}{str(failure)[1:]}. Correct it.",
            source.name,
            reader.line,
        ) from None


def _choice(attributes: Mapping[str, str], key: str, choices: tuple[str, ...]) -> str:
    value = attributes.get(key, choices[0]).strip()
    if value not in choices:
        raise BadRecordError(f"{key} is {quoted(value)}, not one of {', '.join(choices)}")
    return value


def _name(attributes: Mapping[str, str], key: str) -> str:
    if not (name := attributes.get(key, "").strip()):
        raise BadRecordError(f'the attribute "{key}" is missing')
    return name


@lru_cache
def _terms(text: str, what: str) -> list[float]:
    """a, b and c of a default standard deviation a + b * km ** c."""
    terms = [number(term, what) for term in text.split()]
    return (terms + [math.nan, 0.0, 1.0][len(terms) :])[:3]


def _sexagesimal(text: str) -> float:
    """Gama takes 60 seconds, which rounding leaves in real files."""
    parts = [number(part, "val") for part in text.removeprefix("-").split("-")]
    if len(parts) != 3 or max(parts[1:]) > 60:
        raise BadRecordError(f"val {quoted(text)} is not degrees-minutes-seconds")
    size = math.radians(parts[0] + parts[1] / 60 + parts[2] / 3600)
    return -size if text.startswith("-") else size


def _inheriting(node: Node, cluster: Node) -> Mapping[str, str]:
    if not cluster.attributes:
        return node.attributes
    return Inherited(node.attributes, cluster.attributes)


class _Reader:
    def __init__(self, file: str, line: int) -> None:
        self.file, self.line = file, line
        self.points: dict[str, Row] = {}
        self.rows: list[Row] = []
        # What each row's standard deviation is multiplied by, with the sign of any axis change.
        self.units: list[float] = []
        self.covariances: dict[int, Floats] = {}
        self.defaults: Mapping[str, str] = {}
        self.turn, self.sense, self.unit_sigma = np.eye(3), 1, 10.0

    def read(self, network: Node) -> Network:
        axes = _choice(network.attributes, "axes-xy", _AXES)
        self.turn = axes_matrix(axes)
        is_clockwise = (
            _choice(network.attributes, "angles", ("left-handed", "right-handed")) == "left-handed"
        )
        self.sense = 1 if is_clockwise else -1
        parameters = (network.child("parameters") or network).attributes
        self.unit_sigma = number(parameters.get("sigma-apr", "10"), "sigma-apr")
        errors: Any = _choice(parameters, "sigma-act", ("aposteriori", "apriori"))
        for section in network.walk("points-observations"):
            self.defaults = section.attributes
            for node in section.children:
                self.line = node.line
                if node.tag == "point":
                    self._point(node.attributes)
                elif node.tag in _CLUSTERS:
                    self._cluster(node)
                else:
                    raise BadRecordError(f"<{node.tag}> is not an element of Gama's")
        points = NETWORK_POINTS.from_rows(list(self.points.values()))
        observations = OBSERVATIONS.from_rows(self.rows, file=self.file)
        listed = _without_unlisted(Network(points, observations, self.covariances, errors, axes))
        return replace(listed, gama_tolerance=_tolerance(parameters) / 1000)

    def _along_axes(
        self, attributes: Mapping[str, str], keys: tuple[str, str, str]
    ) -> list[tuple[int, float, float]]:
        """Each value that is given, as our axis, its sign there, and its value along it."""
        found = []
        for column, key in enumerate(keys):
            if key in attributes:
                axis = int(np.abs(self.turn[:, column]).argmax())
                sign = float(self.turn[axis, column])
                found.append((axis, sign, sign * number(attributes[key], key)))
        if (keys[0] in attributes) != (keys[1] in attributes):
            raise BadRecordError(f"{keys[0]} and {keys[1]} must be given together")
        return found

    def _point(self, attributes: Mapping[str, str], is_observed: bool = False) -> None:
        name = _name(attributes, "id")
        point = self.points.setdefault(name, {"name": name})
        for axis, _, value in self._along_axes(attributes, ("x", "y", "z")):
            if not is_observed or COORDINATES[axis] not in point:
                point[COORDINATES[axis]] = value
        fixed, adjusted = attributes.get("fix", "").lower(), attributes.get("adj", "")
        for role, letter in (("plan_role", "x"), ("height_role", "z")):
            if letter in fixed:
                point[role] = "fixed"
            elif letter in adjusted.lower():
                point[role] = "free" if letter in adjusted else "datum"

    def _cluster(self, cluster: Node) -> None:
        first = len(self.rows)
        for node in cluster.children:
            self.line = node.line
            attributes = _inheriting(node, cluster)
            if node.tag in ELEMENTS:
                self._scalar(*ELEMENTS[node.tag], attributes, first)
            elif node.tag in ("vec", "point"):
                self._components(node.tag == "vec", attributes)
            elif node.tag == "cov-mat":
                self._covariance(node, first)
            else:
                raise BadRecordError(f"<{node.tag}> is not an observation of Gama's")

    def _scalar(self, kind: str, default: str, attributes: Mapping[str, str], cluster: int) -> None:
        text, unit = attributes.get("val", "").strip(), _MM
        if kind in ANGULAR_KINDS and "-" in text[1:] and "e" not in text.lower():
            value, unit = _sexagesimal(text), ARCSECOND
        else:
            value = optional_number(text, "val")
            if kind in ANGULAR_KINDS:
                value, unit = value * _GON, _GON / 10_000
        sign = self.sense if kind in ("direction", "angle", "azimuth") else 1
        row: Row = {
            "kind": kind,
            "from": _name(attributes, "from"),
            "value": sign * value,
            "line": self.line,
        }
        row["sigma"] = self._stdev(attributes, default, value) * unit
        if kind == "angle":
            row["back"], row["to"] = _name(attributes, "bs"), _name(attributes, "fs")
        else:
            row["to"] = _name(attributes, "to")
        if kind == "direction":
            row["set"] = cluster
        elif kind in ("zenith", "slope_distance"):
            row["instrument_height"] = optional_number(attributes.get("from_dh"), "from_dh")
            row["target_height"] = optional_number(attributes.get("to_dh"), "to_dh")
        self.rows.append(row)
        self.units.append(sign * unit)

    def _stdev(self, attributes: Mapping[str, str], default: str, value: float) -> float:
        if "stdev" in attributes:
            return number(attributes["stdev"], "stdev")
        if not default:
            return self.unit_sigma * math.sqrt(abs(optional_number(attributes.get("dist"), "dist")))
        constant, per_km, power = _terms(self.defaults.get(default, ""), default)
        return constant + (
            per_km * math.pow(abs(value) / 1000, min(abs(power), 9)) if per_km else 0.0
        )

    def _components(self, is_vector: bool, attributes: Mapping[str, str]) -> None:
        if is_vector:
            ends = {"from": _name(attributes, "from"), "to": _name(attributes, "to")}
            found = self._along_axes(attributes, ("dx", "dy", "dz"))
        else:
            self._point(attributes, is_observed=True)
            ends, found = (
                {"to": _name(attributes, "id")},
                self._along_axes(attributes, ("x", "y", "z")),
            )
        lift = number(attributes.get("from_dh", "0"), "from_dh") - number(
            attributes.get("to_dh", "0"), "to_dh"
        )
        record = len(self.rows)
        for axis, sign, value in found:
            kind = (VECTOR_KINDS if is_vector else COORDINATES)[axis]
            self.rows.append(
                {
                    "kind": kind,
                    **ends,
                    "value": value + lift * (axis == 2),
                    "record": record,
                    "line": self.line,
                }
            )
            self.units.append(sign * _MM)

    def _covariance(self, node: Node, first: int) -> None:
        size, band = (int(number(node.attributes.get(key, ""), key)) for key in ("dim", "band"))
        if size != len(self.rows) - first or band < 0:
            raise BadRecordError(
                f"<cov-mat> has dim {size} and band {band}, for {len(self.rows) - first} "
                "observations"
            )
        values = [number(word, "a covariance") for word in node.text.split()]
        widths = [min(band + 1, size - row) for row in range(size)]
        if len(values) != sum(widths):
            raise BadRecordError(f"<cov-mat> has {len(values)} numbers and needs {sum(widths)}")
        units, start, reach, at = np.array(self.units[first:]), 0, 0, 0
        upper: list[list[float]] = []
        # A banded matrix is often many small blocks, which keep the equations sparse.
        for row, width in enumerate(widths):
            entries, at = values[at : at + width], at + width
            while len(entries) > 1 and not entries[-1]:
                entries.pop()
            upper.append(entries)
            reach = max(reach, row + len(entries) - 1)
            self.rows[first + row]["sigma"] = math.sqrt(max(entries[0], 0)) * abs(units[row])
            if reach == row:
                self._block(first + start, upper, units[start : row + 1])
                start, upper = row + 1, []

    def _block(self, first: int, upper: list[list[float]], units: Floats) -> None:
        if len(upper) == 1:
            return
        matrix = np.zeros((len(upper), len(upper)))
        for row, entries in enumerate(upper):
            matrix[row, row : row + len(entries)] = matrix[row : row + len(entries), row] = entries
            self.rows[first + row]["block"] = first
        self.covariances[first] = matrix * np.outer(units, units)


def _without_unlisted(network: Network) -> Network:
    """Gama passes over an observation of a point that is neither fixed nor to be adjusted."""
    points, observed = network.points, network.observations
    gone = np.zeros(len(observed), dtype=bool)
    for role, other_kinds in (("plan_role", HEIGHT_KINDS), ("height_role", PLAN_KINDS)):
        listed = ["", *points["name"][points[role] != ""]]
        gone |= (
            ~network.of_kind(*other_kinds)
            & ~observed[["from", "back", "to"]].isin(listed).all(axis=1).to_numpy()
        )
    problems = tuple(
        warning(
            "point_unlisted",
            f"The {title_of(row)} was not used, as one of its points has neither fix nor adj for "
            "it. List that point.",
            row["file"],
            row["line"],
        )
        for row in rows_of(observed[gone])
    )
    kept = network.without(gone)
    return Network(
        points, kept.observations, kept.covariances, network.errors, network.axes, problems
    )


def _tolerance(parameters: Mapping[str, str]) -> float:
    """In millimetres. Files that want no limit give one larger than any coordinate may be."""
    text = parameters.get("tol-abs", "1000")
    try:
        return float(text)
    except ValueError:
        return number(text, "tol-abs")
