"""The package's imports follow the table in docs/architecture.md, and form no circle."""

import ast
import re
from functools import cache
from graphlib import TopologicalSorter

from gpucn.base import providers
from tests.examples import ROOT

PACKAGE = ROOT / "gpucn"
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def layers():
    """The place in the table of each module or folder."""
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8").split("\n## ")[0]
    cells = re.findall(r"^\| (`.*?) \|", page, re.MULTILINE)
    return {name: place for place, name in enumerate(re.findall(r"`(\w+)/?`", " ".join(cells)))}


def top_level(module):
    return [*module.split("."), "__init__"][1]


@cache
def imports(module):
    return set(_imports(module))


def _imports(module):
    """The modules of ours that this one imports anywhere: at its top, within a function, or by a string."""
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in FILES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in names if node.module in FILES)
        elif isinstance(node, ast.Constant) and module != providers.__name__:
            yield from {node.value} & FILES.keys() - {module, "gpucn"}


def test_the_table_lists_exactly_what_the_package_holds():
    assert layers().keys() == set(map(top_level, FILES))


def test_a_module_imports_only_from_its_own_folder_and_earlier_ones():
    row = layers()
    pairs = {(top_level(module), top_level(used)) for module in FILES for used in imports(module)}
    assert len(pairs) > len(row)
    assert sorted((own, used) for own, used in pairs if used != own and row[used] >= row[own]) == []


def test_no_algorithm_imports_io():
    order = list(layers())
    algorithms = order[order.index("calls") + 1 : order.index("distributed")]
    users = {module for module in FILES if top_level(module) in algorithms and "io" in map(top_level, imports(module))}
    assert "sparsification" in algorithms
    assert users == set()


def test_imports_form_no_circle():
    TopologicalSorter({module: set(imports(module)) for module in FILES}).prepare()


def test_only_the_command_line_imports_the_cluster_code():
    users = {top_level(module) for module in FILES if "distributed" in map(top_level, imports(module))}
    assert users == {"distributed", "cli"}


def test_the_providers_exist_and_the_page_names_them():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    assert [name for name in providers.MODULES.values() if name not in FILES or f"`{name}`" not in page] == []


def test_the_page_lists_the_kernels_outside_the_backends():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    listed = re.findall(r"`([\w/]+\.py)`", page.split("## Host-only kernels")[1].split("\n## ")[0])
    with_kernels = [path for path in FILES.values() if re.search(r"@kernel|njit", path.read_text(encoding="utf-8"))]
    paths = {path.relative_to(PACKAGE).as_posix() for path in with_kernels}
    assert set(listed) == {path for path in paths if not path.startswith("backends/")}


def test_a_folder_fits_on_a_screen():
    assert [folder for folder in PACKAGE.rglob("") if len(list(folder.glob("*.py"))) > 20] == []
