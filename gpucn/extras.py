"""Optional libraries, imported on use."""

from importlib import import_module


def is_installed(module: str) -> bool:
    """Whether `module` imports."""
    try:
        import_module(module)
    except ImportError:
        return False
    return True
