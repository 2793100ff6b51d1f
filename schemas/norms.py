"""Norm tables. Every class names its source."""

from collections.abc import Mapping
from typing import TypeVar

from schemas.problems import SettingsError, listing
from schemas.section import Count, Name, NonNegative, Positive, Section
from schemas.units import ARCSECOND

Class = TypeVar("Class")
# A limit is this many standard errors: 95 set-out points in 100 then pass.
SIGMAS = 2
# A triangle may misclose by this many errors of one angle, as in every class of triangulation.
_TRIANGLE_IN_SIGMAS = 4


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
    """Standard errors. A transfer's is a constant part and a part for each 100 m of height."""

    source: Name
    length: NonNegative
    ratio: Positive
    angle: Positive
    levelling: Positive | None = None
    height_transfer: tuple[Positive, NonNegative] | None = None
    plumbing: tuple[Positive, NonNegative] | None = None


class DeviationClass(Section):
    """Permitted deviations, as T in 1:T. A length under `shortest` is allowed what that is."""

    source: Name
    plan: Positive
    plumbing: Positive | None = None
    alignment: Positive | None = None
    height: Positive | None = None
    shortest: Positive = 2.5

    def as_stakeout(self) -> StakeoutClass:
        """The standard errors in plan. The angle is the one that the deviation subtends."""
        ratio = SIGMAS * self.plan
        return StakeoutClass(
            source=self.source,
            length=self.shortest / ratio,
            ratio=ratio,
            angle=1 / ratio / ARCSECOND,
        )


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


class SiteClass(Section):
    """The standard errors of a site's network or construction grid.

    A side's is the larger of `length` and L / `ratio`. The tables give no limits for misclosures,
    so those are `SIGMAS` times the errors.
    """

    source: Name
    angle_error: Positive
    length: NonNegative = 0.0
    ratio: Positive
    km_error: Positive | None = None

    def as_traverse(self) -> TraverseClass:
        return TraverseClass(
            source=self.source,
            angle_error=self.angle_error,
            angular_misclosure=SIGMAS * self.angle_error,
            relative_misclosure=self.ratio / SIGMAS,
        )

    def as_stakeout(self) -> StakeoutClass:
        return StakeoutClass(
            source=self.source, length=self.length, ratio=self.ratio, angle=self.angle_error
        )


class Norms(Section):
    levelling: dict[str, LevellingClass] = {}
    triangulation: dict[str, TriangulationClass] = {}
    trilateration: dict[str, TrilaterationClass] = {}
    stakeout: dict[str, StakeoutClass] = {}
    traverse: dict[str, TraverseClass] = {}
    site_network: dict[str, SiteClass] = {}
    construction_grid: dict[str, SiteClass] = {}
    deviation: dict[str, DeviationClass] = {}

    @property
    def site_classes(self) -> dict[str, SiteClass]:
        return self.site_network | self.construction_grid

    @property
    def levelling_classes(self) -> dict[str, LevellingClass]:
        """Every class that a levelled line can be held to."""
        of_sites = {
            name: LevellingClass(
                source=site.source, km_error=site.km_error, km_limit=SIGMAS * site.km_error
            )
            for name, site in self.site_classes.items()
            if site.km_error
        }
        return _joined(self.levelling, of_sites)

    @property
    def traverse_classes(self) -> dict[str, TraverseClass]:
        """Every class that a traverse can be held to."""
        of_sites = {name: site.as_traverse() for name, site in self.site_classes.items()}
        return _joined(self.traverse, of_sites)

    @property
    def stakeout_classes(self) -> dict[str, StakeoutClass]:
        """Every class that a set-out point can be held to."""
        others = self.deviation | self.site_classes
        return _joined(self.stakeout, {name: norm.as_stakeout() for name, norm in others.items()})

    def traverse_table(self, name: str) -> dict[str, TraverseClass]:
        """The classes, best first, of the one table that has `name`. Tables do not rank alike."""
        for table in (self.site_network, self.construction_grid):
            if name in table and name not in self.traverse:
                return {key: site.as_traverse() for key, site in table.items()}
        return self.traverse

    def triangle_misclosure(self, name: str) -> float | None:
        """The class's limit in arc seconds, if it has one."""
        if name in self.triangulation:
            return self.triangulation[name].triangle_misclosure
        site = self.site_classes.get(name)
        return _TRIANGLE_IN_SIGMAS * site.angle_error if site else None


def _joined(own: dict[str, Class], derived: dict[str, Class]) -> dict[str, Class]:
    """A table's own classes come first, and keep their names."""
    return own | {name: norm for name, norm in derived.items() if name not in own}


def class_named(
    classes: Mapping[str, Class], name: str, setting: str, file: str | None = "job.toml"
) -> Class:
    if name not in classes:
        message = (
            f'{setting}: there is no class "{name}". Use one of: {listing(list(classes), most=30)}.'
        )
        raise SettingsError("settings", message, file)
    return classes[name]
