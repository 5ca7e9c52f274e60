"""Declaration of a family's spec keys."""

from dataclasses import field
from typing import Any


def key(default: float | bool, meaning: str, **bounds: float) -> Any:
    """A dataclass field with its help text, and `minimum`, `above`, `maximum` or `below`."""
    return field(default=default, metadata={"help": meaning, **bounds})
