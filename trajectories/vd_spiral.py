"""The `vd_spiral` family."""

from dataclasses import dataclass
from typing import ClassVar

from trajectories.keys import key
from trajectories.layout import Arrangement, Geometry, Layout


@dataclass(frozen=True)
class VdSpiral:
    """Variable-density spiral, denser at the centre than at the edge (2D)."""

    center_turns: float = key(
        4.0, "Turns of a plain spiral as dense as this one at the centre", above=0, maximum=1000
    )
    edge_turns: float = key(
        1.0, "Turns of a plain spiral as dense as this one at the edge", above=0, maximum=1000
    )
    length_key: ClassVar[str | None] = None

    def layout(self, geometry: Geometry, arrangement: Arrangement, max_shots: int) -> Layout:
        raise NotImplementedError
