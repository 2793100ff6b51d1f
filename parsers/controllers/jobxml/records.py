"""The numbers in a JobXML record, and its links to earlier records."""

from parsers.numbers import BadRecordError, number, optional_number
from parsers.xml_tree import Node

Triple = tuple[float, float, float]


class Links:
    def __init__(self) -> None:
        self.by_id: dict[str, Node] = {}

    def add(self, record: Node) -> None:
        self.by_id[record.attributes.get("ID", "")] = record

    def follow(self, record: Node | None, tag: str) -> Node:
        found = self.by_id.get(record.value(tag)) if record and record.value(tag) else None
        if found is None:
            raise BadRecordError(f"its {tag} refers to no record before it")
        return found

    def pole_height(self, record: Node) -> float:
        """Metres from the record's mark to its antenna's phase centre."""
        return number(self.follow(record, "AntennaID").value("ReducedHeight"), "ReducedHeight")


def number_at(node: Node, *path: str) -> float:
    return optional_number(node.value(*path), path[-1])


def triple_at(node: Node, parent: str, tags: str) -> Triple:
    first, second, third = (number(node.value(parent, tag), tag) for tag in tags.split())
    return first, second, third


def grid_at(node: Node, parent: str) -> Triple:
    return (
        number_at(node, parent, "North"),
        number_at(node, parent, "East"),
        number_at(node, parent, "Elevation"),
    )


def vector_of(record: Node) -> Triple:
    """Geocentric metres from the base's antenna to the rover's."""
    return triple_at(record, "ECEFDeltas", "DeltaX DeltaY DeltaZ")


def is_deleted(record: Node) -> bool:
    return record.value("Deleted") == "true"
