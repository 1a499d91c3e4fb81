"""Get the bytes of a file, unpacked, and put bytes in a file without ever leaving half of one."""

import bz2
import errno
import gzip
import io
import lzma
import os
import re
import secrets
import stat
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from gpucn.errors import InputError, UsageError
from gpucn.io.records import available_memory

File = str | os.PathLike[str] | Any  # a path, "-" for standard input or output, or an open file

MEMORY_PER_BYTE = 4  # reading holds the text, its cells and their numbers

_MAGIC = {".gz": rb"\x1f\x8b", ".bz2": rb"BZh\d(1AY&SY|\x17rE8P)", ".xz": rb"\xfd7zXZ\x00"}
_CODECS: dict[str, Callable[[Any, str], Any]] = {
    ".gz": lambda file, mode: gzip.GzipFile("", mode, 6, file, mtime=0),
    ".bz2": bz2.open,
    ".xz": lzma.open,
}


def is_stream(file: File) -> bool:
    """Whether this is an open file or "-". A frame's column called "read" does not make it one."""
    return (isinstance(file, str) and file == "-") or callable(getattr(file, "read", None))


def name_of(file: File) -> str:
    if isinstance(file, str | os.PathLike):
        return "standard input" if file == "-" else os.fspath(file)
    name = getattr(file, "name", None)
    return name if isinstance(name, str) else "the open file"


def extension(name: str) -> str:
    """The extension that tells the format: ".csv" for both a.csv and a.CSV.gz."""
    path = Path(name.lower())
    return Path(path.stem).suffix if path.suffix in _CODECS else path.suffix


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Start the errors about a file's content with its name."""
    try:
        yield
    except UsageError:
        raise
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def read_bytes(file: File) -> bytes:
    """The whole content, unpacked if it starts as a compressed stream does, whatever its name."""
    try:
        if hasattr(file, "read"):
            content = file.read()
        elif file == "-":
            content = sys.stdin.buffer.read()
        else:
            path = Path(file).expanduser()
            _check_fits(path.stat().st_size)
            content = path.read_bytes()
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    except UnicodeError as error:
        raise InputError(f"{error}; open it in binary mode") from None
    data: bytes = content.encode() if isinstance(content, str) else bytes(content)
    for _ in range(3):  # downloads are sometimes packed twice
        for suffix, magic in _MAGIC.items():
            if re.match(magic, data):
                data = _unpack(_CODECS[suffix](io.BytesIO(data), "rb"), suffix)
    return data


@contextmanager
def replacing(path: File) -> Iterator[BinaryIO]:
    """Open `path` for writing, compressed if its name says so. It changes only if the block ends well."""
    if is_stream(path):
        stream: Any = sys.stdout if path == "-" else path
        stream.flush()
        yield getattr(stream, "buffer", stream)
        stream.flush()
        return
    check_writable(path)
    target = Path(path).expanduser()
    if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
        with open(target, "wb") as device:
            yield device
        return
    codec = _CODECS.get(target.suffix.lower())
    target = target.resolve()  # a link stays a link
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        with open(draft, "xb") as file:
            if codec is None:
                yield file
            else:
                with codec(file, "wb") as packed:
                    yield packed
        with suppress(FileNotFoundError):
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: File) -> None:
    """Raise now what writing to `path` would raise after the work is done."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {target.parent} does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: {os.strerror(errno.EACCES)}")


def _unpack(stream: Any, kind: str) -> bytes:
    unpacked, limit = io.BytesIO(), available_memory()
    try:
        with stream:
            while piece := stream.read(1 << 22):
                unpacked.write(piece)
                _check_fits(unpacked.tell(), limit)
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"the {kind} data is cut short or corrupt ({error})") from None
    return unpacked.getvalue()


def _check_fits(size: int, limit: int | None = None) -> None:
    limit = available_memory() if limit is None else limit
    if MEMORY_PER_BYTE * size > limit:
        raise InputError(
            f"the content is {size / 1e9:.1f} GB or more, too much to read in the {limit / 1e9:.1f} GB of free memory"
        )
