"""Norm tables. Every class names its source."""

from collections.abc import Mapping
from typing import TypeVar

from schemas.problems import SettingsError, listing
from schemas.section import Count, Name, NonNegative, Positive, Section

Class = TypeVar("Class")


class TraverseClass(Section):
    source: Name
    angle_error: Positive
    angular_misclosure: Positive
    relative_misclosure: Positive
    longest: Positive | None = None
    longest_to_node: Positive | None = None
    longest_between_nodes: Positive | None = None
    shortest_side: Positive | None = None
    longest_side: Positive | None = None
    most_sides: Count | None = None


class StakeoutClass(Section):
    source: Name
    length: NonNegative
    ratio: Positive
    angle: Positive
    levelling: Positive


class LevellingClass(Section):
    source: Name
    setup_error: Positive | None = None
    km_error: Positive | None = None
    km_limit: Positive | None = None
    longest: Positive | None = None
    longest_between_nodes: Positive | None = None


class TrilaterationClass(Section):
    source: Name
    least_angle: Positive
    weakest_side: Positive
    shortest_side: Positive | None = None
    longest_side: Positive | None = None


class TriangulationClass(TrilaterationClass):
    angle_error: Positive
    triangle_misclosure: Positive


class Norms(Section):
    levelling: dict[str, LevellingClass] = {}
    triangulation: dict[str, TriangulationClass] = {}
    trilateration: dict[str, TrilaterationClass] = {}
    stakeout: dict[str, StakeoutClass] = {}
    traverse: dict[str, TraverseClass] = {}


def class_named(
    classes: Mapping[str, Class], name: str, setting: str, file: str | None = "job.toml"
) -> Class:
    if name not in classes:
        message = (
            f'{setting}: there is no class "{name}". Use one of: {listing(list(classes), most=30)}.'
        )
        raise SettingsError("settings", message, file)
    return classes[name]
