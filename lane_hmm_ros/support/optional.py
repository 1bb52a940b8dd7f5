"""Imports of packages that the node does not need."""
import importlib
from types import ModuleType

from lane_hmm_ros.errors import MissingPackageError


def require(module: str, purpose: str, package: str | None = None) -> ModuleType:
    """Import `module`, or say how to install it. `purpose` starts the sentence: 'Reading a bag'."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = package or module.partition('.')[0]
        absent = isinstance(error, ModuleNotFoundError) and f'{module}.'.startswith(f'{error.name}.')
        trouble = '' if absent else f', which fails to load ({error})'
        raise MissingPackageError(f'{purpose} needs {package}{trouble}: pip install {package}') from error
