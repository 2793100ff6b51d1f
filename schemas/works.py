"""A plan of erection work, which `design` reads from TOML: methods, parts and dimension chains.

Lengths and their errors are in metres, angles' errors in arc seconds, and `staff_skew` in degrees.
The upper limits catch millimetres typed as metres.
"""

from typing import Annotated, Self, TypeVar

from pydantic import Field, model_validator

from schemas.section import Name, Section

Length = Annotated[float, Field(strict=True, ge=0.001, le=2000)]
Sigma = Annotated[float, Field(strict=True, ge=0, le=0.1)]
Deviation = Annotated[float, Field(strict=True, ge=1e-6, le=0.5)]
Seconds = Annotated[float, Field(strict=True, gt=0, le=600)]
Magnification = Annotated[float, Field(strict=True, ge=1, le=100)]
_Item = TypeVar("_Item")
Items = Annotated[tuple[_Item, ...], Field(max_length=1000)]


class Method(Section):
    """`tolerance` is the deviation permitted either way."""

    name: Name | None = None
    tolerance: Deviation | None = None
    accuracy_class: Name | None = Field(default=None, alias="class")

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.tolerance is not None and self.accuracy_class is not None:
            raise ValueError("give tolerance or class, not both")
        return self


class Vertical(Method):
    height: Length


class Horizontal(Method):
    length: Length


class Sighted(Horizontal):
    """A point `distance` from the instrument, on a line of `length`."""

    distance: Length
    magnification: Magnification = 25.0
    centring_sigma: Sigma = 0.001

    @model_validator(mode="after")
    def _on_the_line(self) -> Self:
        if self.distance > self.length:
            raise ValueError("distance is to a point on the line, so make it at most length")
        return self


class SideStaff(Section):
    """A staff held level and square to a line of sight that runs `offset` from the work."""

    offset: Annotated[float, Field(strict=True, gt=0, le=10)]
    staff_skew: Annotated[float, Field(strict=True, ge=0, le=15)] = 2.0
    staff_division: Sigma = 0.01


class TheodolitePlumbing(Vertical):
    """`depth` is how far the upper mark is behind the lower, as seen from the station."""

    distance: Length
    level_division: Seconds = 20.0
    magnification: Magnification = 25.0
    depth: Annotated[float, Field(strict=True, ge=0, le=20)] = 0.0
    station_error: Deviation = 0.001
    marking_sigma: Sigma = 0.001


class SidePlumbing(Vertical, SideStaff):
    distance: Length
    level_division: Seconds = 20.0
    magnification: Magnification = 25.0


class PlumbLine(Vertical):
    pass


class Plummet(Vertical):
    error_per_100m: Sigma = 0.001
    centring_sigma: Sigma = 0.0005
    marking_sigma: Sigma = 0.001


class TheodoliteAlignment(Sighted):
    """With `crossing`, the point is where two such lines cross squarely."""

    control_sigma: Sigma = 0.0
    marking_sigma: Sigma = 0.001
    crossing: Annotated[bool, Field(strict=True)] = False


class SideAlignment(Sighted, SideStaff):
    offset_sigma: Sigma = 0.001
    angle_sigma: Seconds = 30.0


class Wire(Horizontal):
    """`tension` is the hanging weight, in kilograms."""

    diameter: Annotated[float, Field(strict=True, ge=0.00005, le=0.005)]
    tension: Annotated[float, Field(strict=True, ge=0.1, le=1000)]
    centring_sigma: Sigma = 0.0005
    reading_sigma: Sigma = 0.0005


class Stepped(Horizontal):
    """An instrument that is moved along the line by its own `base`."""

    base: Length

    @model_validator(mode="after")
    def _fits_the_line(self) -> Self:
        if self.base > self.length:
            raise ValueError("base is longer than length. Give both in metres")
        return self


class Collimator(Stepped):
    angle_sigma: Seconds


class MicroLevel(Stepped):
    step_sigma: Deviation = 0.00001


class HangingTape(Vertical):
    benchmark_sigma: Sigma = 0.0
    reading_sigma: Sigma = 0.001
    tape_sigma: Sigma = 0.002


class _Methods(Section):
    """The methods for one kind of work."""

    @model_validator(mode="before")
    @classmethod
    def _names_a_method(cls, given: object) -> object:
        if isinstance(given, list):
            raise ValueError(
                f"add a dot and one of these to the heading: {', '.join(cls.model_fields)}"
            )
        return given


class Plumbing(_Methods):
    theodolite: Items[TheodolitePlumbing] = ()
    side_levelling: Items[SidePlumbing] = ()
    plumb_line: Items[PlumbLine] = ()
    plummet: Items[Plummet] = ()


class Alignment(_Methods):
    theodolite: Items[TheodoliteAlignment] = ()
    side_levelling: Items[SideAlignment] = ()
    wire: Items[Wire] = ()
    collimator: Items[Collimator] = ()


class Heights(_Methods):
    hanging_tape: Items[HangingTape] = ()
    micro_level: Items[MicroLevel] = ()


class Part(Section):
    """A made part. `interval` is the norm's range of sizes that it falls in."""

    name: Name
    size: Annotated[float, Field(strict=True, ge=0.001, le=100)]
    interval: tuple[Annotated[float, Field(strict=True, ge=0)], Length] | None = None
    accuracy_factor: Annotated[float, Field(strict=True, ge=0.01, le=10)]

    @model_validator(mode="after")
    def _in_its_interval(self) -> Self:
        if self.interval and not self.interval[0] <= self.size <= self.interval[1]:
            raise ValueError("size is outside interval. Give both in metres")
        return self


class Link(Section):
    """An error that enters the chain `count` times, each multiplied by `factor`.

    Without a `sigma`, `name` is that of a part, whose tolerance gives it.
    """

    name: Name
    sigma: Deviation | None = None
    count: Annotated[int, Field(strict=True, ge=1, le=1000)] = 1
    factor: Annotated[float, Field(strict=True, ge=-100, le=100)] = 1.0


class Chain(Section):
    """A span between two columns. `tolerance` is the deviation that its joint may have."""

    name: Name | None = None
    span: Length
    height: Length
    making: Items[Link] = ()
    erection: Items[Link] = ()
    tolerance: Deviation | None = None
    share: Annotated[float, Field(strict=True, gt=0, le=1)] | None = None
    axes_sigma: Sigma | None = None
    plumbing_sigma: Sigma | None = None

    @model_validator(mode="after")
    def _can_be_shared(self) -> Self:
        if not (self.making or self.erection or self.tolerance):
            raise ValueError("give a tolerance, or the links of making and erection")
        if (self.axes_sigma is None) != (self.plumbing_sigma is None):
            raise ValueError("give both axes_sigma and plumbing_sigma, or neither")
        return self


class Works(Section):
    plumbing: Plumbing = Plumbing()
    alignment: Alignment = Alignment()
    heights: Heights = Heights()
    part: Items[Part] = ()
    chain: Items[Chain] = ()

    @model_validator(mode="after")
    def _parts_are_named_once(self) -> Self:
        names = [part.name for part in self.part]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f'Two parts are named "{repeated[0]}". Rename one')
        return self
