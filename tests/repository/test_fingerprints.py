"""The fingerprints, which show that a refactoring changed no bit, leave no public function out."""

import inspect
from itertools import chain

import numpy as np
import pandas as pd

import gpucn
from benchmarks import fingerprints


def test_every_public_function_has_a_job():
    public = {getattr(module, name) for module in (gpucn, gpucn.plot) for name in module.__all__}
    generators = [member for name, member in vars(gpucn.generators).items() if not name.startswith("_")]
    public |= {member for member in generators if inspect.getmodule(member) is gpucn.generators}
    jobs = chain(
        fingerprints.local_jobs(fingerprints.tables(60)["weighted"]),
        fingerprints.hypergraph_jobs(),
        fingerprints.source_jobs(),
        fingerprints.picture_jobs(),
    )
    assert set(filter(inspect.isfunction, public)) - {job.func for _, job in jobs} == {
        gpucn.options
    }  # every job runs within that


def test_the_last_bit_of_any_item_shows():
    values = np.linspace(1, 2, 5000)
    changed = np.where(np.arange(5000) == 2500, np.nextafter(values, 3), values)
    for wrap in (np.copy, lambda x: pd.DataFrame({"score": x}), lambda x: iter([pd.DataFrame({"score": x})])):
        first, again, other = (fingerprints.fingerprint(wrap(x)) for x in (values, values, changed))
        assert first == again != other
