"""What users type or save (YAML, TOML, units, point files, formulas), as frozen SI values."""

from mrautograd_cli.spec.load import load_hardware, load_pns, load_spec
from mrautograd_cli.spec.values import Spec

__all__ = ["Spec", "load_hardware", "load_pns", "load_spec"]
