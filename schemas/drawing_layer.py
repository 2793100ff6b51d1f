"""What one layer of a drawing yielded, so that the user can choose the layers to set out."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

LayerState = Literal["read", "frozen", "off", "not chosen"]


class DrawingLayer(BaseModel):
    """`yielded` and `left` count, by kind, the objects that were used and those that were not."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    name: str
    state: LayerState
    points: int
    yielded: dict[str, int]
    left: dict[str, int]

    def in_words(self) -> str:
        """
        >>> layer = DrawingLayer(name="P", state="read", points=2, yielded={"circle": 2}, left={})
        >>> layer.in_words()
        'P: gave 2 circle'
        """
        parts = [
            f"{verb} {', '.join(f'{count} {kind}' for kind, count in tally.items())}"
            for verb, tally in (("gave", self.yielded), ("left", self.left))
            if tally
        ]
        state = "" if self.state == "read" else f" ({self.state})"
        return f"{self.name}{state}: {'; '.join(parts)}"
