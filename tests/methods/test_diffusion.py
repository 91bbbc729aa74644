import itertools

import numpy as np
import pytest
from scipy import integrate

import machrep_lib as mr
from tests.shops import close, random_shop, shop

VARIANTS = list(itertools.product(["plain", "shifted"], ["flux", "density"]))


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("gap", [1e-15, 1e-11, -1e-11, 1e-8])
def test_the_printed_singularities_are_ordinary_points(variant, gap):
    def solve(lifetime, spare_lifetime):
        near = shop(6, lifetime, 1, spare_lifetime, spares=2, repairmen=4)
        return mr.diffusion_approximation(near, *variant).probabilities

    close(solve(1 + gap, 0.5), solve(1, 0.5), 1e-6)
    close(solve(2, 1 + gap), solve(2, 1), 1e-6)
    close(solve(1, abs(gap)), solve(1, None), 1e-6)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("seed", range(6))
def test_cells_are_integrals_of_the_density(variant, seed):
    one = random_shop("speed-up", seed).vary(required=1)[0]
    result = mr.diffusion_approximation(one, *variant)
    cells = [
        integrate.quad(result.density, n - 0.5, n + 0.5, points=[n])[0]
        for n in range(one.down_state)
    ]
    close(cells, result.probabilities, 1e-8)


def test_the_flux_is_zero():
    result = mr.diffusion_approximation(shop(8, 0.3, 1, 0.1, spares=3, repairmen=2))
    x, h = np.array([0.4, 2.5, 6.0]), 1e-5

    def rates(x):
        return np.where(x < 3, 2.4 + 0.1 * (3 - x), 0.3 * (11 - x)), np.minimum(x, 2)

    slope = sum(sign * sum(rates(x + sign * h)) * result.density(x + sign * h) for sign in (1, -1))
    close(slope / (4 * h), np.subtract(*rates(x)) * result.density(x), 1e-7)


@pytest.mark.parametrize("rate", [1e-12, 1e12])
def test_a_pole_next_to_the_boundary(rate):
    # With almost no failures, f is 1 / b near 0, and the shifted margin holds nearly everything.
    result = mr.diffusion_approximation(shop(5, rate, 1, repairmen=5))
    assert result.probabilities[0 if rate < 1 else -1] > 0.999


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_hundred_thousand_machines(variant):
    large = shop(100_000, 0.1, 1, 0.02, spares=5000, repairmen=9560)
    approximate, exact = mr.diffusion_approximation(large, *variant), mr.steady_state(large)
    assert np.abs(approximate.probabilities - exact.probabilities[:-1]).sum() < 1e-3
    close(approximate.repair_throughput, exact.repair_throughput, 1e-5)
    close(approximate.mean_operating, exact.mean_operating, 1e-5)


def test_bad_choices():
    with pytest.raises(ValueError, match="boundaries must be 'shifted' or 'plain', not 'flat'"):
        mr.diffusion_approximation(shop(), boundaries="flat")
    with pytest.raises(ValueError, match="matching"):
        mr.diffusion_approximation(shop(), matching=None)
    with pytest.raises(ValueError, match="no interval"):
        mr.diffusion_approximation(shop(required=5), boundaries="plain")
    close(mr.diffusion_approximation(shop(required=5)).availability, 1 / 1.5, 1e-12)
