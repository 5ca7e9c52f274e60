"""`mrautograd export`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from mrautograd_cli import formats
from mrautograd_cli.analysis import limits
from mrautograd_cli.analysis.consistency import inconsistencies
from mrautograd_cli.commands import console, options, outputs, summary
from mrautograd_cli.errors import InputError
from mrautograd_cli.formats import atomic
from mrautograd_cli.formats.stored import copies_of
from mrautograd_cli.scan.model import Scan


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Our .h5, .txt or .csv file.")],
    output: options.Outputs,
    overrides: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Override a sequence.* key. May be repeated."
        ),
    ] = None,
    compact: options.Compact = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Write a designed scan in other formats, without solving it again.

    The file is checked first. If it fails, nothing is written.

    Example:
      mrautograd export spiral.h5 -o spiral.seq -o spiral.cfl --set sequence.flip_angle=15deg
    """
    products = outputs.files_of(output, compact)
    atomic.check_targets(products, [file])
    scan = formats.read(file)
    copies = copies_of(scan)
    if copies is None:
        raise InputError(f"{file} is a whole sequence. Export from the design's .h5, .txt or .csv.")
    if overrides:
        scan = _with_sequence(scan, overrides)
    with console.progress(f"Checking {file}", quiet) as progress:
        found = inconsistencies(scan, copies, progress)
    if found:  # the writers verify the limits themselves; here they complete the message
        limits.refuse(limits.violations(scan, limits.measure(scan)) + found, output[0])
    outputs.write(scan, output, compact, quiet)
    written = outputs.sizes(products)
    if as_json:
        console.print_json({"outputs": written})
    elif not quiet:
        console.print_table([("Wrote", summary.file_text(product)) for product in written])


def _with_sequence(scan: Scan, overrides: list[str]) -> Scan:
    from mrautograd_cli.spec.sequence import resolved_sequence

    for override in overrides:
        if not override.strip().startswith("sequence."):
            raise InputError(
                f"--set {override}: export can only set sequence.* keys. "
                "Any other key changes the waveform, so run design again."
            )
    return replace(scan, spec={**scan.spec, "sequence": resolved_sequence(scan.spec, overrides)})
