"""Hold the stand-ins against the real CuPy, and against the sources of cuDF and cuGraph.

The package can use only what the stand-ins offer, so this covers each of its calls.
"""

import ast
import inspect
import os
import re
from importlib import import_module
from pathlib import Path

import pytest

import gpucn
from tests.standin import cudf, cugraph, cupy, sparse

pytestmark = pytest.mark.toolchain


def parameters(function):
    """The names of a function's parameters. Cython gives them only in the first line of a docstring."""
    try:
        names = list(inspect.signature(function).parameters)
        if names not in (["args", "kwargs"], ["self", "args", "kwargs"]):
            return [name for name in names if name != "self"]
    except ValueError:
        pass
    listed = re.search(r"\((.*)\)", function.__doc__.splitlines()[0])[1]
    return [name for name in re.findall(r"(\w+)(?:=[^,]*)?(?:,|$)", listed) if name != "self"]


def assert_accepts(real, used):
    by_position, _, by_name = (part.split() for part in used.partition("*"))
    assert real[: len(by_position)] == by_position
    assert set(by_name) <= set(real)


def assert_same_call(real, fake):
    """The real function takes the same first argument, and knows all of the names."""
    ours = [p for p in inspect.signature(fake).parameters.values() if p.name != "self"]
    assert {p.name for p in ours} <= set(real), fake
    assert not ours or ours[0].kind is ours[0].KEYWORD_ONLY or ours[0].name == real[0], fake


def test_the_package_names_nothing_that_the_stand_ins_lack():
    text = "\n".join(path.read_text() for path in Path(gpucn.__file__).parent.rglob("*.py"))
    for module, prefix in ((cupy, "xp|cupy"), (cudf, "cudf"), (cugraph, "cugraph")):
        used = set(re.findall(rf"\b(?:{prefix})\.(\w+)", text))
        assert used
        assert {name for name in used if not hasattr(module, name)} == set()


def test_cupy_has_each_name_and_keyword():
    real = import_module("cupy")
    assert real is not cupy
    for owner, table in ((real, cupy.FUNCTIONS), (real.ndarray, cupy.METHODS)):
        for name, used in table.items():
            assert_accepts(parameters(getattr(owner, name)), used)
    assert all(isinstance(getattr(real, name), real.ufunc) for name in cupy.UFUNCS)
    assert {name for name in vars(cupy.ndarray) if not hasattr(real.ndarray, name)} <= {"_index", "__weakref__"}
    for name in ("asarray", "from_dlpack", "is_available", "get_default_memory_pool"):
        assert_same_call(parameters(getattr(real, name)), getattr(cupy, name))
    assert_accepts(parameters(real.RawModule), "code * options")
    assert_accepts(parameters(real.RawModule.get_function), "name")
    assert all(hasattr(real.cuda, name) for name in vars(cupy.cuda))
    assert all(hasattr(real.cuda.Stream.null, name) for name in ("null", "synchronize", "ptr", "__enter__"))
    assert all(hasattr(real.cuda.runtime, name) for name in vars(cupy.cuda.runtime))
    assert all(hasattr(real.cuda.MemoryPool, name) for name in vars(cupy.get_default_memory_pool()))
    assert issubclass(real.cuda.memory.OutOfMemoryError, MemoryError)


def test_cupy_sparse_has_each_name_and_keyword():
    real = import_module("cupyx.scipy.sparse")
    assert_same_call(parameters(real.issparse), sparse.issparse)
    for fake in (sparse.csr_array, sparse.csc_array, sparse.coo_array):
        kind = getattr(real, fake.__name__)
        assert_same_call(parameters(kind.__init__), fake.__init__)
        source = "".join(inspect.getsource(base) for base in kind.__mro__[:-1])
        for name in {*vars(fake), *vars(sparse._Sparse)} - {"__weakref__"}:
            assert hasattr(kind, name) or f"self.{name} = " in source, (kind, name)


@pytest.fixture(scope="module")
def sources():
    assert "GPUCN_RAPIDS_SOURCES" in os.environ, "run this by `make test-toolchain`"
    return Path(os.environ["GPUCN_RAPIDS_SOURCES"])


def definitions(*paths, within=None):
    """The parameters of the functions in these files, or of the methods of the classes named in `within`."""
    found = {}
    for path in paths:
        body = ast.parse(path.read_text()).body
        if within:
            body = [member for node in body if getattr(node, "name", "") in within for member in node.body]
        for node in body:
            if isinstance(node, ast.FunctionDef):
                names = [a.arg for a in node.args.posonlyargs + node.args.args + node.args.kwonlyargs]
                found.setdefault(node.name, [name for name in names if name != "self"])
    return found


def test_cudf_has_each_call(sources):
    core = sources / "cudf/core"
    functions = definitions(sources / "cudf/io/csv.py", sources / "cudf/io/parquet.py", core / "reshape.py")
    for name in ("read_csv", "read_parquet", "concat"):
        assert_same_call(functions[name], getattr(cudf, name))
    files = [core / f"{name}.py" for name in ("series", "dataframe", "single_column_frame", "indexed_frame", "frame")]
    bases = {"Series": ["SingleColumnFrame", "IndexedFrame", "Frame"], "DataFrame": ["IndexedFrame", "Frame"]}
    keywords = {"reset_index": "* drop", "factorize": "* sort", "take": "indices", "astype": "dtype", "contains": "pat"}
    keywords["to_cupy"] = "* dtype na_value"
    for kind, members in cudf.MEMBERS.items():
        methods = definitions(*files, core / "accessors/string.py", within=[kind, *bases.get(kind, [])])
        for name in members:
            assert_accepts(methods[name], keywords.get(name, ""))
        assert kind == "StringMethods" or methods["__init__"][0] == "data"
    assert "to_pandas" in definitions(core / "index.py", within=["Index"])
    assert "categories" in definitions(core / "dtypes.py", within=["CategoricalDtype"])


def test_cugraph_has_each_call(sources):
    structure = sources / "cugraph/structure"
    implementation = structure / "graph_implementation/simpleGraph.py"
    methods = definitions(structure / "graph_classes.py", implementation, within=["Graph", "simpleGraphImpl"])
    for name, fake in vars(cugraph.Graph).items():
        if inspect.isfunction(fake) and (name == "__init__" or name[0] != "_"):  # the rest are its own helpers
            assert_same_call(methods[name], fake)
    text = implementation.read_text()
    assert all(f"self.{name} = " in text for name in ("source_columns", "destination_columns", "weight_column"))
    assert 'df["weight"] = weight' in text
    counting = sources / "cugraph/community/triangle_count.py"
    assert_same_call(definitions(counting)["triangle_count"], cugraph.triangle_count)
    assert all(f'df["{column}"] = ' in counting.read_text() for column in ("vertex", "counts"))


def test_ci_tests_the_numba_that_cudf_requires(sources):
    metadata = next(sources.glob("cudf*.dist-info/METADATA")).read_text()
    limit = re.search(r"Requires-Dist: numba<([\d.]+)", metadata)[1]
    assert f"RAPIDS_NUMBA = numba<{limit}" in Path("Makefile").read_text()
