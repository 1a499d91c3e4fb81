"""The docs' examples run, and imports point one way."""

import ast
import re
from pathlib import Path

import pytest

import gpucn

ROOT = Path(__file__).parent.parent
LAYERS = [
    "errors extras",
    "arguments settings progress",
    "kernels",
    "sampling",
    "io",
    "graph",
    "hypergraph given distributed generators datasets",
    "structure spectral links triangles",
    "sparsification",
    "plot diagnosis integrations",
    "cli",
    "__init__ __main__",
]


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    for example in re.findall(r"^```python\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        exec(example, {})
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in gpucn.__all__ if not getattr(gpucn, name).__doc__ or name not in manual] == []


def test_imports_point_one_way():
    rank = {name: number for number, layer in enumerate(LAYERS) for name in layer.split()}
    upward = []
    for path in (ROOT / "gpucn").rglob("*.py"):
        own = path.relative_to(ROOT).with_suffix("").parts[1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gpucn"):
                used = node.module.split(".")[1:2] or [alias.name for alias in node.names]
                upward += [(path.name, name) for name in used if rank[name] > rank[own]]
    assert upward == []
