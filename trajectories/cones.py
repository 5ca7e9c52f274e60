"""The `cones` family."""

from dataclasses import dataclass
from typing import ClassVar

from trajectories.keys import key
from trajectories.layout import Arrangement, Geometry, Layout


@dataclass(frozen=True)
class Cones:
    """Spirals on nested cones about z (3D)."""

    turns: float = key(2.0, "Turns of each shot", above=0, maximum=1000)
    length_key: ClassVar[str | None] = "turns"

    def layout(self, geometry: Geometry, arrangement: Arrangement, max_shots: int) -> Layout:
        raise NotImplementedError
