"""A network as gama-local XML, with x north, y east and clockwise angles in gon."""

import math
from itertools import groupby
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from parsers.networks.gama import ELEMENTS
from schemas.network import ANGULAR_KINDS, COORDINATES, VECTOR_KINDS, Network
from schemas.problems import InputError
from schemas.tables import Row, rows_of
from schemas.units import RADIANS_PER

_TAGS = {kind: tag for tag, (kind, _) in ELEMENTS.items()}
_AXES = dict(zip([*COORDINATES, *VECTOR_KINDS], ["x", "y", "z", "dx", "dy", "dz"], strict=True))


def gama_xml(network: Network) -> bytes:
    root = Element("gama-local", xmlns="http://www.gnu.org/software/gama/gama-local")
    body = SubElement(root, "network", {"axes-xy": "ne", "angles": "left-handed"})
    SubElement(
        body,
        "parameters",
        {
            "sigma-apr": "1",
            "sigma-act": "apriori" if network.errors == "apriori" else "aposteriori",
            "tol-abs": f"{1000 * network.gama_tolerance:g}",
        },
    )
    section = SubElement(body, "points-observations")
    for point in rows_of(network.points):
        SubElement(section, "point", _point(point))
    rows = rows_of(network.observations)
    sets = {row["block"]: row["set"] for row in rows if row["block"] >= 0 and row["set"] >= 0}

    def cluster_of(row: Row) -> tuple[str, int, int]:
        return _cluster_of(row | {"set": sets.get(row["block"], row["set"])})

    for (tag, *_), members in groupby(sorted(rows, key=cluster_of), cluster_of):
        _cluster(SubElement(section, tag), list(members), network)
    indent(root)
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def _point(point: Row) -> dict[str, str]:
    if not point["name"].isprintable():
        raise InputError(
            "bad_name", f"XML cannot hold the name {point['name']!r}. Rename the point."
        )
    attributes = {"id": point["name"]} | {
        _AXES[key]: f"{point[key]:.6f}" for key in COORDINATES if math.isfinite(point[key])
    }
    for letters, role in (("xy", point["plan_role"]), ("z", point["height_role"])):
        if role:
            key = "fix" if role == "fixed" else "adj"
            attributes[key] = attributes.get(key, "") + (
                letters.upper() if role == "datum" else letters
            )
    return attributes


def _cluster_of(row: Row) -> tuple[str, int, int]:
    if row["kind"] in _AXES:
        return (
            "vectors" if row["kind"] in VECTOR_KINDS else "coordinates",
            -1,
            row["block"] if row["block"] >= 0 else -1,
        )
    return (
        ("height-differences" if row["kind"] == "dh" else "obs"),
        row["set"],
        row["block"] if row["set"] < 0 else -1,
    )


def _unit(row: Row) -> float:
    return RADIANS_PER["gon"] / 10_000 if row["kind"] in ANGULAR_KINDS else 0.001


def _cluster(cluster: Element, rows: list[Row], network: Network) -> None:
    if rows[0]["kind"] in _AXES:
        for _, group in groupby(rows, lambda row: row["record"]):
            parts = list(group)
            ends = (
                {"from": parts[0]["from"], "to": parts[0]["to"]}
                if cluster.tag == "vectors"
                else {"id": parts[0]["to"]}
            )
            SubElement(
                cluster,
                "vec" if "to" in ends else "point",
                ends | {_AXES[row["kind"]]: f"{row['value']:.6f}" for row in parts},
            )
        rows = [
            row
            for _, group in groupby(rows, lambda row: row["record"])
            for row in sorted(group, key=lambda row: _AXES[row["kind"]])
        ]
    else:
        if any(row["set"] >= 0 for row in rows):
            cluster.set("from", next(row["from"] for row in rows if row["set"] >= 0))
        for row in rows:
            SubElement(cluster, _TAGS[row["kind"]], _scalar(row))
    if cluster.tag in ("vectors", "coordinates") or any(row["block"] >= 0 for row in rows):
        _covariance(cluster, rows, network)


def _scalar(row: Row) -> dict[str, str]:
    ends = {} if row["kind"] == "direction" else {"from": row["from"]}
    ends |= {"bs": row["back"], "fs": row["to"]} if row["kind"] == "angle" else {"to": row["to"]}
    value = (
        row["value"] % math.tau / RADIANS_PER["gon"]
        if row["kind"] in ANGULAR_KINDS
        else row["value"]
    )
    heights = {
        name: f"{row[key]:.6f}"
        for name, key in (("from_dh", "instrument_height"), ("to_dh", "target_height"))
        if math.isfinite(row[key]) and row["kind"] in ("zenith", "slope_distance")
    }
    return ends | {"val": f"{value:.9f}", "stdev": f"{row['sigma'] / _unit(row):.9g}"} | heights


def _covariance(cluster: Element, rows: list[Row], network: Network) -> None:
    from scipy.linalg import block_diag

    if all(row["block"] < 0 for row in rows):
        band, entries = 0, [[(row["sigma"] / _unit(row)) ** 2] for row in rows]
    else:
        matrix = block_diag(*(row["sigma"] ** 2 for row in rows))
        kinds = network.observations["kind"].to_numpy()
        for block in {row["block"] for row in rows} - {-1}:
            here = [index for index, row in enumerate(rows) if row["block"] == block]
            # Within a record the rows were put in x, y, z order; the matrix must follow.
            there = np.flatnonzero(network.observations["block"] == block)
            records = network.observations["record"].to_numpy()[there]
            order = np.lexsort((np.array([_AXES.get(kind, "") for kind in kinds[there]]), records))
            matrix[np.ix_(here, here)] = network.covariances[block][np.ix_(order, order)]
        units = np.array(list(map(_unit, rows)))
        band, entries = (
            len(rows) - 1,
            [line[index:].tolist() for index, line in enumerate(matrix / np.outer(units, units))],
        )
    element = SubElement(cluster, "cov-mat", dim=str(len(rows)), band=str(band))
    element.text = "\n".join(" ".join(f"{entry:.12g}" for entry in line) for line in entries)
