"""How a typed table was read, so that the user can see a wrong reading at once."""

from pydantic import BaseModel, ConfigDict

from schemas.problems import listing


class ListReading(BaseModel):
    """`columns` gives the heading that was taken for each meaning. `left` is what was not read."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    sheet: str | None = None
    header_line: int | None = None
    columns: dict[str, str]
    unit: str | None = None
    # "north-east" or "east-north", from left to right; "X-Y" until a job settles which is north.
    axis_order: str | None = None
    left: list[str] = []

    @property
    def taken(self) -> str:
        return ", ".join(
            key if heading.casefold() == key else f'{key} = "{heading}"'
            for key, heading in self.columns.items()
        )

    def in_words(self) -> str:
        """
        >>> ListReading(columns={"name": "Pile", "east": "East"}, unit="m").in_words()
        'name = "Pile", east; in m'
        """
        parts = (
            self.sheet and f'sheet "{self.sheet}"',
            self.taken,
            self.unit and f"in {self.unit}",
            self.axis_order,
            self.left and f"left: {listing(self.left)}",
        )
        return "; ".join(str(part) for part in parts if part)
