"""Optional libraries, imported on use."""

import json
import re
from importlib import import_module
from types import ModuleType


def install_command(extra: str) -> str:
    """gpucn is on no package index, so this is the command for a clone."""
    return f'pip install ".[{extra}]"'


def cupy_builds() -> list[str]:
    """The distributions of CuPy that are installed, such as cupy-cuda12x. Two of them cannot work together."""
    from importlib import metadata

    names = {str(package.name).lower().replace("_", "-") for package in metadata.distributions()}
    return sorted(name for name in names if re.fullmatch(r"cupy(-cuda\w+|-rocm.*)?", name))


def cuda_version() -> str | None:
    """The "12" or "13" of the extras that match the installed CuPy. The driver is no guide: it also runs older ones."""
    return {"cupy-cuda12x": "12", "cupy-cuda13x": "13"}.get(" ".join(cupy_builds()))


def cupy_advice() -> str:
    """How to get a CuPy that works, without putting a second one beside the first."""
    if version := cuda_version():
        return advice(f"cuda{version}")
    if len(builds := cupy_builds()) > 1:
        return f"{' and '.join(builds)} cannot work together, so uninstall them all and install one"
    if builds:
        return f"upgrade {builds[0]} in the way that it was installed, since an extra would add a second CuPy"
    return f"{advice('cuda13')} (cuda12 for a CUDA 12 driver)"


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
        library = module.split(".")[0]
        fault = "" if (error.name or "").split(".")[0] in (library, "") else f", which does not load ({error})"
        raise ImportError(f"{purpose} needs {library}{fault}; {advice(extra)}") from error


def advice(extra: str) -> str:
    """How to add an extra to this installation: from its git URL or its archive, or else from a clone."""
    from importlib import metadata

    try:
        origin = json.loads(metadata.distribution("gpucn").read_text("direct_url.json") or "{}")
    except metadata.PackageNotFoundError:
        origin = {}
    if vcs := origin.get("vcs_info"):
        url = origin["url"].replace("file:///", "file://localhost/")  # an older pip wants a host here
        return f'run pip install "gpucn[{extra}] @ {vcs["vcs"]}+{url}@{vcs["commit_id"]}"'
    if "archive_info" in origin:
        return f'run pip install "gpucn[{extra}] @ {origin["url"]}"'
    return f"in a clone of gpucn, run {install_command(extra)}"
