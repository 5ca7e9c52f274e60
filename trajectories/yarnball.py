"""The `yarnball` family."""

from dataclasses import dataclass
from typing import ClassVar

from trajectories.keys import key
from trajectories.layout import Arrangement, Geometry, Layout


@dataclass(frozen=True)
class Yarnball:
    """Loops that grow from the centre like a ball of yarn (3D)."""

    turns: float = key(1.0, "Turns of each shot about z", above=0, maximum=20)
    length_key: ClassVar[str | None] = "turns"

    def layout(self, geometry: Geometry, arrangement: Arrangement, max_shots: int) -> Layout:
        raise NotImplementedError
