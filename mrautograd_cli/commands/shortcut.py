"""Reads an ordinary, valid command line from a command's Typer annotations, without running Typer.

Typer converts values with pydantic's models, whose import takes longer than a whole small design.
Whatever is unusual or wrong, and every request for help, is left to Typer.
"""

import inspect
from collections.abc import Callable, Sequence
from enum import Enum
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, NamedTuple, get_args, get_origin

from typer.models import OptionInfo, ParameterInfo


class _Parameter(NamedTuple):
    name: str
    kind: Any  # of one value
    repeats: bool
    required: bool
    info: ParameterInfo


def keywords(command: Callable[..., None], words: Sequence[str]) -> dict[str, Any] | None:
    """What Typer would pass to `command`, defaults aside; None if Typer has to decide."""
    parameters = [_parameter(p) for p in inspect.signature(command).parameters.values()]
    options = [p for p in parameters if isinstance(p.info, OptionInfo)]
    # In an annotation, Typer keeps an option's first name as its `default`.
    flags = {flag: p for p in options for flag in (p.info.default, *(p.info.param_decls or ()))}
    places = [p for p in parameters if p not in options]
    values: dict[str, Any] = {}
    remaining = iter(words)
    try:
        for word in remaining:
            if word.startswith("-"):
                parameter = flags[word]
                value = True if parameter.kind is bool else _convert(next(remaining), parameter)
            else:
                parameter = places[0] if places[0].repeats else places.pop(0)
                value = _convert(word, parameter)
            name = parameter.name
            values[name] = [*values.get(name, ()), value] if parameter.repeats else value
    except (LookupError, StopIteration, ValueError):
        return None
    return None if any(p.required and p.name not in values for p in parameters) else values


def _parameter(declared: inspect.Parameter) -> _Parameter:
    kind, info = get_args(declared.annotation)
    if get_origin(kind) is UnionType:
        (kind,) = set(get_args(kind)) - {NoneType}
    repeats = get_origin(kind) is list
    required = declared.default is declared.empty
    return _Parameter(
        declared.name, get_args(kind)[0] if repeats else kind, repeats, required, info
    )


def _convert(word: str, parameter: _Parameter) -> Any:
    kind, info = parameter.kind, parameter.info
    if kind is int and word.isascii() and word.isdigit():
        if (info.min or 0) <= int(word) and (info.max is None or int(word) <= info.max):
            return int(word)
    elif word and (kind in (str, Path) or issubclass(kind, Enum)):
        return kind(word)
    raise ValueError(word)
