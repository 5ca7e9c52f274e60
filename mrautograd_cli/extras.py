"""Import of the optional libraries, with the install command when one is missing."""

import importlib
import importlib.util
from types import ModuleType

from mrautograd_cli.errors import InputError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, which the extra named `extra` installs and `purpose` needs."""
    package = module.partition(".")[0]
    if importlib.util.find_spec(package) is None:
        raise InputError(
            f"{purpose} needs {package}, which is not installed. "
            f"Install it with: pip install 'mrautograd-cli[{extra}]'"
        )
    return importlib.import_module(module)
