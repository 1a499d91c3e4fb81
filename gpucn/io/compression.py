"""Unpack compressed streams and archives, within the memory that is free."""

import io
import re
import tarfile
import zipfile
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from gpucn.base.errors import InputError, log
from gpucn.core.memory import check_content, within_memory

ENDINGS = (".gz", ".bz2", ".xz", ".zst")
MAX_LAYERS = 4  # a download is sometimes packed twice, and an archive's member once more

_SIDE_FILES = re.compile(
    r"(?i)(^|/)(__MACOSX/|\.[^/]*$|(readme|licen[cs]e|copying|citation|meta\.|ent\.)[^/]*$)|\.(html?|md|pdf|png|bib)$"
)
# Zip files that are no archives, by a member of theirs.
_DOCUMENTS = {
    r"[^/]*/data\.pkl": "PyTorch's own format, a pickle, which could run code; load it yourself and pass the object",
    r"content\.xml": "an OpenDocument file; save the sheet as .xlsx or CSV",
    r"xl/workbook\.bin": "a binary Excel workbook; save it as .xlsx or CSV",
    r"Project_xml": "a Gephi project; open it there and export GraphML",
    r".*/networks/.*\.xgmml": "a Cytoscape session; open it there and export the network as GraphML",
}


def is_plain(start: bytes) -> bool:
    """Whether content that starts like this is text as it stands. Packed files and UTF-16 hold control bytes early."""
    return re.search(rb"[\0-\x08\x1f]", start[:4096]) is None


def opened(file: Any, mode: Any = "rb", ending: str = "") -> Any:
    """A stream over `file` that packs by the `ending`, or that unpacks by the content."""
    from xopen import xopen

    return xopen(file, mode, 6 if ending == ".gz" else None, threads=0, format=ending[1:] or None)


def unpack(data: bytes, name: str) -> tuple[bytes, str]:
    """The innermost content and its name. Workbooks and NumPy files, which are zip files too, stay as they are."""
    for _ in range(MAX_LAYERS + 1):
        if is_plain(data):
            return data, name
        try:
            if (stream := opened(file := io.BytesIO(data))) is not file:
                data = _read_all(stream)
            elif tarfile.is_tarfile(file):
                data, name = _from_tar(data)
            elif data.startswith(b"PK") and not zip_format(data):
                data, name = _from_zip(data)
            else:
                return data, name
        except InputError:
            raise
        except Exception as error:  # each codec has errors of its own
            raise InputError(f"the packed data is cut short or corrupt ({error})") from None
    raise InputError(f"the content is packed more than {MAX_LAYERS} times over")


def zip_format(data: bytes) -> str | None:
    """ "xlsx" or "npz" for a zip file that is one."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" not in names and not (names and all(name.endswith(".npy") for name in names)):
            return None
        check_content(sum(member.file_size for member in archive.infolist()))
        return "xlsx" if "xl/workbook.xml" in names else "npz"


def is_workbook(data: bytes, name: str) -> bool:
    return zip_format(data) == "xlsx"


def _read_all(stream: Any) -> bytes:
    with stream, io.BytesIO() as unpacked:
        unpacked.writelines(within_memory(iter(partial(stream.read, 1 << 22), b""), len))
        return unpacked.getvalue()


def _from_zip(data: bytes) -> tuple[bytes, str]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        member = archive.getinfo(_the_graph([x.filename for x in archive.infolist() if not x.filename.endswith("/")]))
        return _read_all(archive.open(member)), member.filename


def _from_tar(data: bytes) -> tuple[bytes, str]:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        files = {member.name: member for member in archive if member.isfile()}
        member = files[_the_graph(list(files))]
        return _read_all(archive.extractfile(member)), member.name


def _the_graph(members: list[str]) -> str:
    """The one member that is a graph. Nothing is ever extracted to disk."""
    for pattern, what in _DOCUMENTS.items():
        if any(re.fullmatch(pattern, name) for name in members):
            raise InputError(f"this is {what}")
    candidates = [name for name in members if not _SIDE_FILES.search(name)]
    others = {str(PurePosixPath(name).with_suffix("")) for name in candidates if not name.lower().endswith(".txt")}
    described = [name for name in candidates if not (name.lower().endswith(".txt") and name[:-4] in others)]
    if len(described) == 1 < len(candidates):  # NAME.gml, and NAME.txt that says what it is
        log.info("read %s out of the archive's %s", described[0], ", ".join(candidates))
        return described[0]
    if len(candidates) == 1:
        return candidates[0]
    paths = {name: PurePosixPath(name) for name in candidates}
    likely = [name for name, path in paths.items() if re.search(r"(?i)^out\.|edge|link", path.name)]
    likely = likely or [name for name, path in paths.items() if path.stem == path.parent.name]  # as in SuiteSparse
    listed = ", ".join(candidates[:8]) + ", ..." * (len(candidates) > 8)
    if len(likely) != 1:
        raise InputError(f"the archive must hold one graph, and holds {listed or 'none'}; unpack the one to read")
    log.info("read %s out of the archive's %s", likely[0], listed)
    return likely[0]
