"""The commands that check and prepare an installation."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from gpucn.base.choices import Device
from gpucn.base.errors import InputError
from gpucn.base.extras import is_installed
from gpucn.cli.flags import RunFlags
from gpucn.cli.running import BAD_INPUT, command
from gpucn.cli.summary import say


@command
def doctor(flags: RunFlags) -> None:
    """Print versions and the device, and test the GPU against the CPU.

    Example: gpucn doctor > report.txt
    """
    from gpucn.backends import devices
    from gpucn.cli import diagnosis

    for name, value in diagnosis.environment().items():
        print(f"{name:28}{value}")
    print(flush=True)
    failures = 0
    for check in diagnosis.checks():
        failures += check.status == "FAILED"
        print(f"{check.name:28}{check.status:9}{check.detail}", flush=True)
    print("\nPlease paste all of this into a bug report." if failures else "\nNo check failed.")
    if flags.device == "gpu":
        devices.require("gpu")
    if failures:
        raise typer.Exit(BAD_INPUT)


@command
def compile(flags: RunFlags) -> None:
    """Compile every kernel ahead of time, for an image or for CI. It takes a few minutes.

    The CPU's kernels go to NUMBA_CACHE_DIR if that is set. If there is a GPU, its kernels go to CuPy's cache.

    Example: gpucn compile
    """
    from gpucn.backends import devices
    from gpucn.backends.cpu import jit
    from gpucn.cli import warm_up

    if flags.device == "gpu":
        devices.require("gpu")
    if not jit.has_cache():
        raise InputError("found no folder that can keep the compiled kernels; set NUMBA_CACHE_DIR to a writable one")
    wanted: list[Device] = ["cpu"] if flags.device == "cpu" or devices.what_is_missing() else ["cpu", "gpu"]
    for device in wanted:
        for name, job in warm_up.JOBS.items():
            with _timed(device, name):
                warm_up.run(job, device)
    if is_installed("distributed"):
        from gpucn.distributed import clients

        with _timed("cpu", "Dask"), clients.local(1):
            warm_up.run(warm_up.on_cluster, "cpu")


@contextmanager
def _timed(device: Device, name: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    say(f"{device.upper()}  {name:17}{time.perf_counter() - started:5.1f} s")
