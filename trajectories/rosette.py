"""The `rosette` family."""

from dataclasses import dataclass
from typing import ClassVar

from trajectories.keys import key
from trajectories.layout import Arrangement, Geometry, Layout


@dataclass(frozen=True)
class Rosette:
    """Petals that each pass through the centre (2D)."""

    petals: int = key(5, "Petals of each shot", minimum=1, maximum=1000)
    length_key: ClassVar[str | None] = "petals"

    def layout(self, geometry: Geometry, arrangement: Arrangement, max_shots: int) -> Layout:
        raise NotImplementedError
