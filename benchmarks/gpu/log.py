"""The report, which is saved line by line."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.report import show


class Log:
    """Prints lines, and appends them to the report."""

    def __init__(self, path: Path) -> None:
        self.path, self.failures = path, 0
        path.write_text("")

    def say(self, text: str = "") -> None:
        print(text, flush=True)
        with self.path.open("a", encoding="utf-8") as file:
            file.write(text + "\n")

    def table(self, title: str, method: str, *columns: str) -> None:
        self.say(f"\n## {title}\n\n{method}\n")
        self.row(*columns)
        self.row(*["---"] * len(columns))

    def row(self, *cells: object) -> None:
        self.say("| " + " | ".join(map(show, cells)) + " |")

    def fail(self, what: str, cause: str) -> None:
        self.failures += 1
        self.row(what, f"FAILED: {' '.join(cause.split())[:400]}")

    def attempt(self, what: str, work: Callable[..., Any], *args: Any) -> Any:
        try:
            return work(*args)
        except Exception as error:
            self.fail(what, f"{type(error).__name__}: {error}")
            return None
