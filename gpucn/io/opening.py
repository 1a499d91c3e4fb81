"""Open a file or a folder as a `Source`, and read it by its plan."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from gpucn.backends import cards, rapids_check
from gpucn.base.errors import InputError, holding_warnings, log, option, warn
from gpucn.io import streams
from gpucn.io.formats import catalog
from gpucn.io.options import ReadOptions
from gpucn.io.plans.planner import plan_for
from gpucn.io.plans.sources import Source
from gpucn.io.plans.tables import table_records
from gpucn.io.streams import File
from gpucn.io.text import lookalikes, parts, reader
from gpucn.io.text.parts import OtherColumns
from gpucn.io.text.table import TextTable
from gpucn.model.plan import Basis, Decision, Plan, Shape
from gpucn.model.records import Records

_NOTES = r"(readme|licen[cs]e|copying)(\.txt)?|citation(\.cff)?|.*\.(html?|md|pdf|png|bib)"  # that lie beside data


def read_records(file: File, options: ReadOptions, on_plan: Callable[[Plan], Any] | None = None) -> Records:
    """The records of a file or a folder. Errors start with its name. `on_plan` gets the plan before it is applied."""
    catalog.check_name(options.format)
    with streams.naming(name := streams.name_of(file)):
        is_folder = not streams.is_stream(file) and Path(name).expanduser().is_dir()
        source = _open_folder(Path(name).expanduser(), options) if is_folder else _open_file(file, options)
        if source.format.value == "xlsx":
            options = replace(options, sep="\t")
        records = _read_by_cudf(source, options) if options.device == "gpu" else None
        records = _read(source, options, on_plan) if records is None else records
    del source
    pa.default_memory_pool().release_unused()  # Arrow would keep what the columns took, where NumPy cannot use it
    return records


def files_in(folder: Path) -> list[Path]:
    """The parts in a folder and below it. Names that start with a dot or an underscore are markers and drafts."""
    names = sorted(file.relative_to(folder) for file in folder.rglob("*") if file.is_file())
    names = [name for name in names if not any(part[0] in "._" for part in name.parts)]
    is_konect = any(name.name.startswith("out.") for name in names)
    notes = _NOTES + r"|(meta|ent|readme)\..*" * is_konect
    if files := [folder / name for name in names if not re.fullmatch(notes, name.name, re.IGNORECASE)]:
        return files
    raise InputError("the folder holds no file of edges")


def is_parquet(file: Path, options: ReadOptions) -> bool:
    """Such a file is read a column at a time."""
    return options.format == "parquet" or (options.format is None and streams.start_of(file).startswith(b"PAR1"))


def refuse_in_parts(plan: Plan) -> None:
    if plan.shape.value is not None and plan.shape.value is not Shape.EDGES:
        raise InputError(
            f"this looks like {plan.shape.value.value}, which cannot be read in parts; read the file alone, "
            f"or if it holds edges, name their ends by {option('source')} and {option('target')}"
        )


class _Texts(Source):
    """Delimited text in one or more files. Each is parsed once."""

    def __init__(self, texts: list[bytes], format: Decision[str | None], files: Sequence[str] = ()) -> None:
        super().__init__(texts, format)
        self.files = files  # if there are several
        self._parsed: list[TextTable] = []
        self._below_sizes: dict[bool, list[TextTable]] = {}

    def parts(self, plan: Plan) -> list[TextTable]:
        if self.files:
            refuse_in_parts(plan)
        for part in range(len(self._parsed), len(self.content)):
            is_first = not any(map(parts.has_rows, self.content[:part]))
            try:
                self._parsed.append(parts.part_table(self.content[part], plan, is_first=is_first))
            except OtherColumns as error:
                raise InputError(f"{self.files[part]} has another header than {self.files[0]}: {error}") from None
            except InputError as error:
                raise InputError(self.describe(part, str(error))) from None
        if (has_sizes := plan.sizes.value is not None) not in self._below_sizes:
            self._below_sizes[has_sizes] = [parts.below_sizes(table, plan) for table in self._parsed]
        return self._below_sizes[has_sizes]

    def describe(self, part: int, fault: str) -> str:
        return f"{self.files[part]}: {fault}" if self.files else fault


def _open_file(file: File, options: ReadOptions) -> Source:
    format, data = catalog.recognised(*streams.read_named(file), options)
    content = catalog.load(catalog.FORMATS[str(format.value)].reader)(data, options)
    return _Texts([content], format) if isinstance(content, bytes) else Source(content, format)


def _open_folder(folder: Path, options: ReadOptions) -> Source:
    files = files_in(folder)
    if is_parquet(files[0], options):
        return Source(catalog.load("formats.columnar.open_parquet_folder")(folder), Decision("parquet", Basis.STATED))
    texts = {}
    for file in files:
        with streams.naming(name := str(file.relative_to(folder))):
            if len(files) == 1:
                return _open_file(file, options)
            format, data = catalog.recognised(*streams.read_named(file), options, is_part=True)
            if not catalog.is_text_table(str(format.value)):
                raise InputError(
                    f"a folder must hold parts of one table, as Parquet or text, and this is {format.value}"
                )
            if (text := reader.open_part(data, options)).strip():
                texts[name] = text
    if not texts:
        raise InputError("the files in the folder are empty")
    first = next((name for name, text in texts.items() if parts.names_its_ends(text)), next(iter(texts)))
    texts = {first: texts[first]} | texts
    return _Texts(list(texts.values()), format, list(texts))


def _read(source: Source, options: ReadOptions, on_plan: Callable[[Plan], Any] | None = None) -> Records:
    plan = plan_for(source, options)
    if on_plan:
        on_plan(plan)
    if isinstance(source.content, Records):
        return replace(source.content, plan=plan)
    if not isinstance(source, _Texts):
        return table_records(source.parts(plan)[0], plan, options, options.numbering)
    if plan.shape.value is Shape.EDGE_INDEX and not source.files:
        return reader.read_edge_index(source.content[0], plan, options)
    tables = source.parts(plan)
    return reader.text_records(parts.JoinedTable(tables, source.files) if source.files else tables[0], plan, options)


def _read_by_cudf(source: Source, options: ReadOptions) -> Records | None:
    """None if cuDF is missing, or if the source is neither Parquet nor one plain text."""
    is_text = isinstance(source, _Texts) and not source.files
    if not (is_text or source.format.value == "parquet"):
        return None

    def read() -> Records | None:
        from gpucn.io.text.gpu_reader import DeviceText

        try:
            with holding_warnings() as messages:  # the host would give them again
                if is_text:
                    records = _read(DeviceText(source.content, source.format, options), options)
                    lookalikes.check(records.nodes)
                else:
                    records = _read(Source(source.content.through_cudf(), source.format), options)
        except Exception as error:  # `Irregular` text, or pandas' metadata of an index, say. The host words any fault
            if cards.trouble_of(error):
                raise
            return None
        for message in messages:
            warn(message)
        return records

    if (records := rapids_check.read_by_cudf(read)) is None:
        log.info("there is no cuDF, or the file is not plain enough for cuDF, so it is parsed on the host")
    return records
