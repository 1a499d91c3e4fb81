"""Save a picture in the format of its extension."""

from typing import Any

from gpucn.base import extras
from gpucn.base.errors import UsageError, option
from gpucn.io import streams


def picture_format(path: str) -> str:
    """The format to save in. Raises at once what `save` would raise after the work is done."""
    extras.load("matplotlib", "plot", option("plot"))
    streams.check_writable(path)
    if (suffix := streams.extension(path)) not in (".png", ".svg", ".pdf", ".jpg"):
        raise UsageError(f"{option('plot', path)} must end in .png, .svg, .pdf or .jpg")
    return suffix[1:]


def save(figure: Any, path: str) -> None:
    with streams.replacing(path) as file:
        figure.savefig(file, format=picture_format(path), dpi=120)
