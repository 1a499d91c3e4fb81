"""How much of a graph its groups keep."""

import math
from functools import partial

import numpy as np

from gpucn.backends import devices
from gpucn.backends.start_up import SOLVING
from gpucn.comparison.communities import communities, modularities
from gpucn.core import Array, Edges, Floats, Int32s, footprints
from gpucn.core.edges import sum_by
from gpucn.core.weights import centred
from gpucn.spectral.eigenvalues import COUNT, low_eigenvalues
from gpucn.structure.contraction import contract
from gpucn.structure.forest import components

TOLERANCE = 1e-4  # of each eigenvalue, since the error is often under 0.01


def eigenvalue_error(fine: Edges, mass: Floats | None, coarse: Edges, group_mass: Floats, group: Int32s) -> float:
    """The mean of |coarse/fine - 1| over the least non-zero eigenvalues. A `mass` of None stands for the strengths."""
    if not len(fine):
        return 0.0
    # Where thinning has split a component, an eigenvalue has fallen to 0.
    lost = components(coarse)[0] - _components_of_groups(fine, group)
    before = _eigenvalues(fine, mass)
    after = np.r_[np.zeros(min(lost, COUNT)), _eigenvalues(coarse, group_mass)]
    count = min(len(before), len(after))
    return float(abs(after[:count] / before[:count] - 1).mean()) if count else math.nan


def communities_kept(fine: Edges, group: Int32s) -> float:
    """The modularity that whole groups reach, over that of single nodes."""
    fine = centred(fine)
    best, found = modularities(fine, np.stack([communities(fine), communities_of_groups(fine, group)[group]]))
    return float(found / best) if best > 0 else math.nan


def communities_of_groups(fine: Edges, group: Int32s) -> Array:
    """The community of each group. The weights must be centred."""
    count = int(group.max(initial=-1)) + 1
    return communities(contract(fine, group, count).edges, sum_by(count, group, fine.strengths()))


def _eigenvalues(edges: Edges, mass: Floats | None) -> Floats:
    work = partial(low_eigenvalues, mass=mass, tolerance=TOLERANCE)
    return devices.run("auto", work, edges, pace=SOLVING, needs=footprints.of_eigenvectors(COUNT))


def _components_of_groups(fine: Edges, group: Int32s) -> int:
    return components(contract(fine, group, int(group.max()) + 1).edges)[0]
