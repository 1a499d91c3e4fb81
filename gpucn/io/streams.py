"""Get the bytes of a file, unpacked, and put bytes in a file without ever leaving half of one."""

import codecs
import errno
import io
import os
import re
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, BinaryIO, cast

from gpucn.base.errors import InputError, UsageError, for_terminal
from gpucn.core.memory import ON_A_CLUSTER, check_content, check_room
from gpucn.io import compression

File = str | os.PathLike[str] | Any  # a path, "-" for standard input or output, or an open file

# At the peak of reading and cleaning a text
BYTES_PER_CELL, BYTES_PER_ROW = 8, 56
BYTES_PER_WORD = 200

_Batch = tuple[ExitStack, list[tuple[Path, Path]]]  # what removes the drafts, and each finished one with its name

_drafts: set[Path] = set()
_batch: ContextVar[_Batch | None] = ContextVar("batch", default=None)


def is_stream(file: File) -> bool:
    """Whether this is an open file or "-". A frame's column called "read" does not make it one."""
    return (isinstance(file, str) and file == "-") or callable(getattr(file, "read", None))


def check_is_file(file: File) -> None:
    if not is_stream(file) and not isinstance(file, str | os.PathLike):
        raise UsageError(f"expected a path or an open file, not {type(file).__name__}")


def name_of(file: File) -> str:
    if isinstance(file, str | os.PathLike):
        return "standard input" if file == "-" else os.fspath(file)
    name = getattr(file, "name", None)
    return name if isinstance(name, str) else "the open file"


def extension(name: str) -> str:
    """The extension that tells the format: ".csv" for both a.csv and a.CSV.gz."""
    path = Path(name.lower())
    return Path(path.stem).suffix if path.suffix in compression.ENDINGS else path.suffix


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Start the errors about a file's content with its name."""
    try:
        yield
    except UsageError:
        raise
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def start_of(path: Path) -> bytes:
    """The first bytes of a file, as they are."""
    try:
        with open(path, "rb") as file:
            return file.read(4096)
    except OSError as error:
        raise InputError(f"{path.name}: {error.strerror or error}") from None


def check_words(text: bytes, *, in_bulk: bool) -> None:
    """Refuse a text whose words would not fit: in arrays if it is parsed `in_bulk`, and else as Python objects."""
    start = text[: 1 << 16]
    words, rows = (len(re.findall(x, start)) * len(text) // max(len(start), 1) for x in (rb"\w[^\s,;|]*", rb"[\r\n]+"))
    needed = 2 * len(text) + (BYTES_PER_CELL * words + BYTES_PER_ROW * rows if in_bulk else BYTES_PER_WORD * words)
    advice = ON_A_CLUSTER if in_bulk else "a CSV or Parquet table of edges needs far less"
    check_room(needed, f"its {words:,} or so words", advice)


def read_bytes(file: File) -> bytes:
    return read_named(file)[0]


def read_named(file: File) -> tuple[bytes, str]:
    """The whole content, unpacked, and the name of the file or of the archive's member that it came from."""
    check_is_file(file)
    try:
        if hasattr(file, "read"):
            content = file.read()
        elif file == "-":
            content = sys.stdin.buffer.read()
        else:
            path = Path(file).expanduser()
            check_content(path.stat().st_size)
            content = path.read_bytes()
    except OSError as error:
        raise InputError(error.strerror or str(error)) from None
    except UnicodeError as error:
        raise InputError(f"{error}; open it in binary mode") from None
    return compression.unpack(content.encode() if isinstance(content, str) else bytes(content), name_of(file))


@contextmanager
def replacing(path: File, *, compress: bool = True) -> Iterator[BinaryIO]:
    """Open `path` for writing, compressed if its name says so. It changes only if the block ends well."""
    if is_stream(path):
        stream: Any = sys.stdout if path == "-" else path
        stream.flush()
        if isinstance(stream, io.TextIOBase) and not hasattr(stream, "buffer"):  # such as a notebook's output
            yield (collected := io.BytesIO())
            stream.write(collected.getvalue().decode())
        elif callable(getattr(stream, "isatty", None)) and stream.isatty():
            yield cast(BinaryIO, _Terminal(getattr(stream, "buffer", stream)))
        else:
            yield getattr(stream, "buffer", stream)
        stream.flush()
        return
    check_writable(path)
    target = Path(path).expanduser()
    if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
        with open(target, "wb") as device:
            yield device
        return
    ending = target.suffix.lower()
    target = target.resolve()  # a link stays a link
    try:
        with together() as (drafts, finished):
            draft = drafts.enter_context(drafting(target))
            with open(draft, "xb") as file:
                if not (compress and ending in compression.ENDINGS):
                    yield file
                else:
                    with compression.opened(file, "wb", ending) as packed:
                        yield packed
            with suppress(FileNotFoundError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            finished.append((draft, target))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def together() -> Iterator[_Batch]:
    """The files that `replacing` writes within this block take their names at its end, and only if it ends well."""
    if (outer := _batch.get()) is not None:
        yield outer
        return
    with ExitStack() as drafts:
        batch: _Batch = drafts, []
        token = _batch.set(batch)
        try:
            yield batch
        finally:
            _batch.reset(token)
        for draft, target in batch[1]:
            draft.replace(target)


class _Terminal(io.RawIOBase):
    """Shows control characters in ids, which could otherwise move the cursor or retitle the window."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._stream.write(for_terminal(self._decoder.decode(bytes(data))).encode())
        return len(data)


@contextmanager
def drafting(target: Path) -> Iterator[Path]:
    """A hidden name beside `target`. Whatever file or folder still has it at the end is removed."""
    _drafts.add(draft := target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part"))
    try:
        yield draft
    finally:
        _discard(draft)
        _drafts.remove(draft)


def discard_drafts() -> None:
    """For a process that is about to end at once."""
    for draft in list(_drafts):
        _discard(draft)


def _discard(draft: Path) -> None:
    if draft.is_dir():
        shutil.rmtree(draft, ignore_errors=True)
    else:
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
