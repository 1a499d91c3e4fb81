"""The cache of compiled kernels gives no stale code, and no state of it fails a job."""

import importlib
import logging
import sys

import numba
import pytest
from numba.core import caching

import gpucn
from gpucn.backends.cpu import cache, jit

SOURCES = {
    "constants": "OFFSET = 1\n",
    "helper": "def helper(x):\n    return 2 * x\n",
    "kernel": (
        "from gpucn.backends.cpu.jit import inline, kernel\n"
        "from gpucn.trial_constants import OFFSET\n"
        "from gpucn.trial_helper import helper\n"
        "helper = inline(helper)\n"
        "@kernel\n"
        "def answer(x):\n"
        "    return helper(x) + OFFSET\n"
    ),
}


class Trial:
    """A kernel that draws on two other modules, and its cache."""

    def __init__(self, folder):
        self.folder = folder
        for name, text in SOURCES.items():
            self.write(name, text)

    def write(self, name, text):
        (self.folder / f"trial_{name}.py").write_text(text)

    def run(self, x=10):
        """Call the kernel as a new process would. Returns the answer, and whether it was compiled."""
        cache._file_hash.cache_clear()
        importlib.invalidate_caches()
        try:
            kernel = importlib.import_module("gpucn.trial_kernel").answer
            return kernel(x), bool(kernel.stats.cache_misses)
        finally:
            for name in SOURCES:
                sys.modules.pop(f"gpucn.trial_{name}", None)
                vars(gpucn).pop(f"trial_{name}", None)


@pytest.fixture
def trial(tmp_path, monkeypatch):
    monkeypatch.setattr(gpucn, "__path__", [*gpucn.__path__, str(tmp_path)])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return Trial(tmp_path)


def test_an_edit_to_any_source_of_a_kernel_compiles_it_anew(trial):
    assert [trial.run(), trial.run()] == [(21, True), (21, False)]
    trial.write("helper", SOURCES["helper"].replace("2", "3"))
    assert [trial.run(), trial.run()] == [(31, True), (31, False)]
    trial.write("constants", "OFFSET = 5\n")
    assert [trial.run(), trial.run()] == [(35, True), (35, False)]


def test_signatures_do_not_displace_each_other(trial):
    assert [trial.run(10), trial.run(0.25), trial.run(10)] == [(21, True), (1.5, True), (21, False)]


def test_the_link_kernels_are_keyed_on_the_similarity_forms():
    from gpucn.backends import similarity
    from gpucn.backends.cpu.paths import rows

    assert cache._file_hash(similarity.__file__) in set(cache._ingredients(rows.best_of_rows.py_func, set()))


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", ["empty", "cut", "overwritten"])
def test_a_damaged_entry_is_replaced(trial, ending, damage):
    trial.run()
    (file,) = trial.folder.rglob(f"*.{ending}")
    data = file.read_bytes()
    half = len(data) // 2
    file.write_bytes(
        {"empty": b"", "cut": data[:half], "overwritten": data[:half] + b"\0" * 9 + data[half + 9 :]}[damage]
    )
    assert [trial.run(), trial.run()] == [(21, True), (21, False)]


def test_a_cache_that_cannot_be_saved_costs_only_a_warning(trial, monkeypatch, caplog):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full)
    cache._warn_of_unsaved.cache_clear()
    with caplog.at_level(logging.WARNING, "gpucn"):
        assert [trial.run(), trial.run()] == [(21, True), (21, True)]
    assert caplog.text.count("No space left") == 1


def test_without_numbas_private_names_its_ordinary_cache_serves(trial, monkeypatch):
    monkeypatch.delitem(sys.modules, cache.__name__)
    monkeypatch.setitem(sys.modules, "numba.core.serialize", None)
    assert [trial.run(), trial.run()] == [(21, True), (21, False)]
    assert cache.__name__ not in sys.modules


def test_the_notice_of_compiling_leaves_other_code_alone(monkeypatch):
    monkeypatch.setattr(jit._CompileNotice, "said", False)  # as on a warm cache
    assert numba.njit(eval("lambda x: x + 1", {}))(1) == 2
    assert not jit._CompileNotice.said
