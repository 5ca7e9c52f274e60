"""`mrautograd schema`."""

from mrautograd_cli.commands import console
from mrautograd_cli.spec.json_schema import json_schema


def command() -> None:
    """Print the spec's JSON Schema, with which editors complete and check keys.

    Example:
      mrautograd schema > mrautograd.schema.json
    """
    console.print_json(json_schema())
