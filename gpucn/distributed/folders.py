"""Write a Dask frame as a folder of files that appears only once it is whole."""

import os
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet
from distributed import wait

from gpucn.base.errors import InputError, UsageError, holding_warnings, warn
from gpucn.core.partitions import gather, reduce_partitions
from gpucn.distributed.cluster import Cluster, DaskPartitions, map_tasks
from gpucn.io import compression, files, streams

ENDINGS = (".parquet", ".csv", ".tsv", ".txt")
MARK = {b"created_by": b"gpucn"}  # in the footer of each Parquet file


def check_output(path: str) -> None:
    """Raise now what `write_folder` would raise after the work is done."""
    if streams.is_stream(path):
        return
    ending = _ending(path)
    target = Path(path).expanduser()
    if target.exists() and not (target.is_dir() and _is_earlier_result(target, ending)):
        raise InputError(
            f"cannot write {path}: a cluster writes a folder, and this is neither empty nor an earlier result"
        )
    if not os.access(target.resolve().parent, os.W_OK):
        raise InputError(f"cannot write {path}: the folder {target.parent} does not exist or is not writable")


def write_folder(frame: Any, path: str) -> int:
    """A file for each partition, by the folder's extension; for "-", CSV to standard output. Returns the rows."""
    check_output(path)
    cluster = Cluster()
    futures = cluster.client.compute(frame.to_delayed())
    wait(futures)
    partitions: DaskPartitions[Any] = DaskPartitions(cluster, futures, cluster.workers_of(futures))
    rows: int = reduce_partitions(len, partitions)
    if streams.is_stream(path):
        files.write_frames(path, (future.result() for future in futures))
        return rows
    target = Path(path).expanduser().resolve()
    try:
        with streams.drafting(target) as draft, streams.drafting(target) as old:
            draft.mkdir()
            writing = map_tasks(
                _write,
                partitions,
                partitions.distribute([draft / _part_name(k, _ending(path)) for k in range(partitions.count)]),
            )
            wait(writing.items)  # also after a failure, or a late file would outlive the clean-up
            for message in [message for messages in gather(writing) for message in messages][:1]:
                warn(message)
            for leftover in draft.glob(".*"):  # of a worker that died while writing
                leftover.unlink()
            _swap(draft, target, old)
            if not _ending(path).startswith(".parquet"):
                _mark_file(target).write_text(_listing(target))
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    return rows


def _is_earlier_result(folder: Path, ending: str) -> bool:
    """Whether a folder is empty, or has our mark and exactly the names that `write_folder` gives."""
    files = sorted(folder.iterdir())
    if [file.name for file in files] != [_part_name(part, ending) for part in range(len(files))]:
        return False
    is_marked = _mark_file(folder).is_file() and _mark_file(folder).read_text() == _listing(folder)
    return all(file.is_file() and not file.is_symlink() and (is_marked or _has_mark(file)) for file in files)


def _mark_file(folder: Path) -> Path:
    """Text has no place for a mark. This one lies beside the folder, since programs read every file within it."""
    return (folder := folder.resolve()).with_name(f".{folder.name}.gpucn")


def _listing(folder: Path) -> str:
    return "".join(f"{x.name} {x.stat().st_size} {x.stat().st_mtime_ns}\n" for x in sorted(folder.iterdir()))


def _has_mark(file: Path) -> bool:
    try:
        packed = pa.py_buffer(streams.read_bytes(file)) if file.suffix in compression.ENDINGS else file
        return bool((pa.parquet.read_metadata(packed).metadata or {}).items() >= MARK.items())
    except (InputError, OSError, pa.ArrowException):
        return False


def _part_name(part: int, ending: str) -> str:
    return f"part-{part:05}{ending}"


def _swap(new: Path, target: Path, old: Path) -> None:
    try:
        if target.exists():
            target.rename(old)
        new.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)


def _write(frame: Any, path: Path) -> list[str]:
    if not path.parent.is_dir():
        raise InputError(f"a worker cannot see the folder {path.parent.parent}; the output must be on a shared disk")
    with holding_warnings() as messages:
        files.write_frames(path, [frame], MARK)
    return messages


def _ending(path: str) -> str:
    """That of the files: ".csv.gz" for the folder a.csv.gz, and ".parquet" for one without an extension."""
    ending = streams.extension(path.rstrip("/")) or ENDINGS[0]
    if ending not in ENDINGS:
        raise UsageError(f"a cluster cannot write {ending}; end the folder's name in one of {', '.join(ENDINGS)}")
    last = Path(path).suffix.lower()
    return ending + last if last not in ("", ending) else ending
