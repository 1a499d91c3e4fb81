"""Optional libraries, imported on use."""

from importlib import import_module
from types import ModuleType


def install_command(extra: str) -> str:
    """gpucn is on no package index, so this is the command for a clone."""
    return f'pip install ".[{extra}]"'


def is_installed(module: str) -> bool:
    """Whether `module` imports."""
    try:
        import_module(module)
    except ImportError:
        return False
    return True


def load(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional library, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.split('.')[0]}; in a clone of gpucn, run {install_command(extra)}"
        ) from error
