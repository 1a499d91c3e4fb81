import io
import threading
import time

import numpy as np
import pytest

import gpucn
from gpucn.backends.cpu import pool
from gpucn.base import progress, settings
from tests.helpers import clique


def test_options_nest_and_override_the_environment(monkeypatch):
    monkeypatch.setenv("GPUCN_THREADS", "5")
    monkeypatch.setenv("GPUCN_DEVICE", "gpu")
    with gpucn.options(threads=3), gpucn.options(device="cpu"):
        assert (settings.threads(), settings.device(), settings.device("gpu")) == (3, "cpu", "gpu")
    assert (settings.threads(), settings.device()) == (5, "gpu")


@pytest.mark.parametrize("variable", ["GPUCN_THREADS", "GPUCN_DEVICE"])
def test_a_bad_variable_is_named(monkeypatch, variable):
    monkeypatch.setenv(variable, "many")
    with pytest.raises(gpucn.InputError, match=f"{variable} is 'many'"):
        gpucn.alpha(clique(3))


def test_the_pool_uses_the_threads_asked_for():
    meeting = threading.Barrier(3, timeout=30)

    def task(start, stop):
        meeting.wait()
        return threading.get_ident()

    with gpucn.options(threads=3):
        assert len(set(pool.run(task, range(7)))) == 3
    with gpucn.options(threads=1):
        assert set(pool.run(lambda start, stop: threading.get_ident(), range(7))) == {threading.get_ident()}


def test_a_failing_chunk_stops_the_pass():
    with gpucn.options(threads=4), pytest.raises(ZeroDivisionError):
        pool.run(lambda start, stop: 1 / (start - 5), range(100))


@pytest.mark.parametrize("wanted", [True, False, None])
def test_slow_steps_draw_bars_when_wanted(monkeypatch, capsys, wanted):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")  # makes Rich draw although this is no terminal
    monkeypatch.setenv("TERM", "xterm")
    with gpucn.options(progress=wanted):
        gpucn.sparsify(clique(30), keep=0.5)
    out, err = capsys.readouterr()
    assert (out, "Counting" in err, "Drawing edges" in err) == ("", bool(wanted), bool(wanted))


def test_a_job_gets_its_bar_within_one_long_step_and_ends_it(monkeypatch):
    """The step reports nothing, and waits until another thread has drawn the bar."""
    screen = io.StringIO()
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.01)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")

    def wait_for(title):
        deadline = time.monotonic() + 60
        while title not in screen.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
        return title in screen.getvalue()

    def silent_step(edges, *_):
        assert wait_for("curvature")
        with progress.task("Transporting", 10):
            assert wait_for("Transporting")
        return np.zeros(len(edges))

    monkeypatch.setattr("gpucn.structure.transport.transport_costs", silent_step)
    with gpucn.options(progress=True):
        gpucn.curvature(clique(4))
    assert screen.getvalue().count("\x1b[?25l") == screen.getvalue().count("\x1b[?25h") == 1  # the cursor is back
    assert not progress._watcher.bars
