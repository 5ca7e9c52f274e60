from typing import Any

from mrautograd_cli.solver.core import Limits, Path

def solve(paths: list[Path], limits: Limits, portable: bool, /) -> list[tuple[Any, ...]]: ...
