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
        raise MissingPackageError(f'{purpose} needs {package}: pip install {package}') from error
