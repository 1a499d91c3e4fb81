import numpy as np
import pytest
import scipy.linalg

from gpucn.core import move, to_host
from gpucn.spectral.ritz import largest_ritz_pair


def pair_of(b, k, device):
    sums = move(np.r_[b[np.triu_indices(3)], k[np.triu_indices(3)]], device)
    value, *mix = (to_host(result)[0] for result in largest_ritz_pair(sums[:1], sums))
    return value, np.array(mix)


@pytest.mark.parametrize("third", ["free", "zero", "dependent"])
def test_the_largest_pair_is_that_of_the_independent_directions(third, device):
    rng = np.random.default_rng(0)
    for shift in (0, -50, 50) * 10:
        directions = rng.normal(size=(8, 3)) * 10.0 ** rng.integers(-3, 4, 3)
        if third != "free":
            directions[:, 2] = directions[:, :2] @ [2, -3] * (third == "dependent")
        form = np.diag(rng.normal(size=8).round() + shift)  # with repeated eigenvalues
        b, k = directions.T @ directions, directions.T @ form @ directions
        used = slice(3 if third == "free" else 2)
        value, mix = pair_of(b, k, device)
        assert value == pytest.approx(scipy.linalg.eigvalsh(k[used, used], b[used, used])[-1], abs=1e-9)
        assert (mix @ b @ mix, mix @ k @ mix) == pytest.approx((1, value), abs=1e-9)


def test_a_stationary_gradient_keeps_x_and_an_overflow_shows(device):
    value, mix = pair_of(np.diag([4, 1e-30, 1]), np.diag([8.0, 1, 9]), device)
    assert (value, mix.tolist()) == (2, [0.5, 0, 0])
    assert np.isnan(pair_of(np.diag([1, 1, np.inf]), np.eye(3), device)[0])
