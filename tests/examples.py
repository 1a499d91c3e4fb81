"""Run the examples of a page, in order, in the current folder.

A `text` block after a `python` block is what that prints. With GPUCN_REWRITE set, as by `make outputs`, the page gets
the new output in place of a failure, and docs/pictures gets the pictures that the page saves and shows.
"""

import io
import os
import re
import subprocess
import sys
import tomllib
from contextlib import redirect_stdout
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
REWRITE = bool(os.environ.get("GPUCN_REWRITE"))


def blocks(page):
    """The language and the code of each fenced block."""
    text = page.read_text(encoding="utf-8")
    found = re.findall(r"^```(.*?)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    assert 2 * len(found) == len(re.findall("```|~~~", text)), (
        f"a block in {page.name} is not found, so it does not run"
    )
    return found


def run(page, *, shell=True):
    """Returns how many blocks ran. The Python blocks share their names, as in one script."""
    names, ran, printed, outputs = {"__name__": "__main__"}, 0, None, []
    for language, code in blocks(page):
        if language == "python":
            with redirect_stdout(io.StringIO()) as stream:
                exec(compile(code, page.name, "exec"), names)
            printed = re.sub(r" +$", "", stream.getvalue(), flags=re.MULTILINE)
            ran += 1
            continue
        if language == "sh" and shell:
            for line in code.replace("\\\n", "").splitlines():
                _run_line(line)
            ran += 1
        elif language == "text":
            outputs.append(code if printed is None else printed)
            assert outputs[-1] == code or REWRITE, f"{page.name} shows\n{code}but it printed\n{printed}"
        else:
            assert language == "sh", f"a block in {page.name} is marked {language!r}, so it does not run"
        printed = None
    if REWRITE:
        _rewrite(page, outputs)
    return ran


def _rewrite(page, outputs):
    from PIL import Image

    text = page.read_text(encoding="utf-8")
    text = re.sub(r"(?ms)^```text\n.*?^```", lambda _: f"```text\n{outputs.pop(0)}```", text)
    page.write_text(text, encoding="utf-8")
    for picture in Path().glob("*.png"):
        if f"(pictures/{picture.name})" in text:
            with Image.open(picture) as image:  # a palette takes a third of the space
                image.convert("RGB").quantize().save(ROOT / "docs/pictures" / picture.name)


def _run_line(line):
    """What installs or takes minutes has a check of its own, so here it only has to exist."""
    command = re.sub(r"(^|\s)#.*", "", line).strip()
    if command.startswith("make "):
        assert f"\n{command.split()[1]}:" in (ROOT / "Makefile").read_text(), line
    elif command.startswith("pip install "):
        extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
        assert {name for names in re.findall(r"\[(.*?)\]", command) for name in names.split(",")} <= extras.keys()
    elif command.startswith("python -m benchmarks."):
        module = ROOT / command.split()[2].replace(".", "/")
        assert module.with_suffix(".py").exists() or (module / "__main__.py").exists(), line
    elif command and not command.startswith("source ") and not re.search(r"--device gpu|-m venv", command):
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        shell = ["bash", "-o", "pipefail", "-c", command]
        done = subprocess.run(shell, env=os.environ | {"PATH": path}, capture_output=True, text=True)
        assert done.returncode == 0, f"{line}\n{done.stderr}"
