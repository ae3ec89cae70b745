import numpy as np
import pytest
from scipy import special, stats

from pricing import Cev, FreeSabr, NormalSabr, ShiftedSabr
from tests import oracles, sweep

STRIKES = np.array([1e-7, 0.002, 0.0099999, 0.01, 0.013, 0.04])


@pytest.mark.parametrize("kind", sweep.CASES)
def test_sweep_against_high_precision_quadrature(kind):
    rng = np.random.default_rng(2)
    for _ in range(40):
        case = sweep.CASES[kind](rng)
        assert sweep.relative_error(*case) < 1e-8, case


def test_two_kernels_agree_at_beta_and_rho_zero():
    strikes = np.linspace(-0.05, 0.05, 21)
    for nu, expiry in [(0.0, 1.0), (0.5, 2.0), (1.0, 50.0)]:
        by_contour = FreeSabr(alpha=0.006, beta=0, rho=0, nu=nu, method="map")
        by_normal = NormalSabr(alpha=0.006, rho=0, nu=nu)
        one, other = (m.smile(forward=-0.005, expiry=expiry) for m in (by_contour, by_normal))
        np.testing.assert_allclose(one.time_values(strikes), other.time_values(strikes), rtol=1e-10)
        one, other = one.distribution(strikes), other.distribution(strikes)
        np.testing.assert_allclose(one.densities, other.densities, rtol=1e-9)
        np.testing.assert_allclose(one.cdf, other.cdf, rtol=1e-9)


def test_beta_one_without_vol_of_vol_is_black():
    model = ShiftedSabr(alpha=0.3, beta=1, rho=-0.4, nu=0, shift=0.02, method="analytic")
    vols = model.smile(forward=-0.01, expiry=7.0).black_vols(STRIKES - 0.0195, black_shift=0.02)
    np.testing.assert_allclose(vols, 0.3, rtol=1e-10)


@pytest.mark.parametrize("beta", [0.0, 0.3, 0.5, 0.7, 0.9])
def test_absorbing_cev_is_noncentral_chi_square(beta):
    alpha, forward, expiry = 0.006 / 0.01**beta, 0.01, 5.0
    x, y = ((rate ** (1 - beta) / (1 - beta) / alpha) ** 2 / expiry for rate in (forward, STRIKES))
    above = stats.ncx2.cdf(x, 1 / (1 - beta), y)
    calls = forward * stats.ncx2.sf(y, 1 / (1 - beta) + 2, x) - STRIKES * above
    smile = Cev(alpha=alpha, beta=beta, boundary="absorbing").smile(forward=forward, expiry=expiry)
    np.testing.assert_allclose(smile.prices(STRIKES), calls, rtol=1e-10)
    law = smile.distribution(STRIKES)
    np.testing.assert_allclose(law.cdf, 1 - above, rtol=1e-9)
    (mass,) = law.point_masses
    assert mass.location == 0
    assert mass.mass == pytest.approx(special.gammaincc(0.5 / (1 - beta), x / 2), rel=1e-9, abs=0)


@pytest.mark.parametrize("beta", [0.0, 0.2, 0.45])
def test_cev_densities_are_bessel_functions(beta):
    alpha, forward, expiry = 0.006 / 0.01**beta, 0.01, 5.0
    q0, q = (rate ** (1 - beta) / (1 - beta) / alpha / expiry**0.5 for rate in (forward, STRIKES))
    scale = STRIKES ** (0.5 - 2 * beta) * forward**0.5 / (1 - beta) / alpha**2 / expiry
    absorbed, reflected = (
        scale * np.exp(-((q - q0) ** 2) / 2) * special.ive(side / (2 - 2 * beta), q * q0)
        for side in (1, -1)
    )
    for boundary, strikes, expected in [
        ("absorbing", STRIKES, absorbed),
        ("reflecting", STRIKES, reflected),
        ("free", STRIKES, (reflected + absorbed) / 2),
        ("free", -STRIKES, (reflected - absorbed) / 2),
    ]:
        smile = Cev(alpha=alpha, beta=beta, boundary=boundary).smile(forward=forward, expiry=expiry)
        np.testing.assert_allclose(smile.distribution(strikes).densities, expected, rtol=1e-9)


def test_reflecting_put_has_the_boundary_term():
    # At beta = 0 the rate is the absolute value of a Brownian motion.
    def bachelier_put(strike):
        return oracles.bachelier(0.004, 3.0, strike, 0.005) + max(oracles.mp.mpf(strike) - 0.004, 0)

    with oracles.mp.workdps(60):
        expected = [
            float(bachelier_put(k) + bachelier_put(-k) - 2 * bachelier_put(0.0))
            for k in STRIKES.tolist()
        ]
    smile = Cev(alpha=0.005, beta=0, boundary="reflecting").smile(forward=0.004, expiry=3.0)
    quotes = smile.quote([-0.01, 0.0, *STRIKES], option_type="put")
    np.testing.assert_allclose(quotes.prices, [0, 0, *expected], rtol=1e-8)
    assert {w.code for w in quotes.warnings} == {"not_a_martingale", "below_intrinsic"}


@pytest.mark.parametrize(("beta", "nu"), [(0.3, 0.6), (0.5, 2.0), (0.6, 0.3), (0.7, 1.0)])
def test_absorbed_mass_is_the_price_of_a_put_at_the_barrier(beta, nu):
    model = ShiftedSabr(alpha=0.006 / 0.02**beta, beta=beta, rho=0, nu=nu, method="analytic")
    smile = model.smile(forward=0.02, expiry=10.0)
    slope = oracles.zero_correlation(model.alpha, beta, nu, 0.02, 10.0, 1e-14, "absorbing") / 1e-14
    law = smile.distribution([-1.0, 0.0])
    assert law.point_masses[0].mass == pytest.approx(slope, rel=1e-6)
    assert law.cdf.tolist() == [0.0, law.point_masses[0].mass]


def test_density_at_the_barrier_where_it_is_finite():
    alpha, forward, expiry = 0.05, 0.03, 10.0
    law = Cev(alpha=alpha, beta=0.5, boundary="absorbing").smile(forward=forward, expiry=expiry)
    rate = 2 / (alpha**2 * expiry)
    assert law.distribution(0).densities[0] == pytest.approx(
        rate**2 * forward * np.exp(-rate * forward), rel=1e-8
    )
    lognormal = Cev(alpha=0.3, beta=1, boundary="absorbing").smile(forward=forward, expiry=expiry)
    assert lognormal.distribution(0).densities[0] == 0


def test_negative_zero_is_zero():
    model = ShiftedSabr(alpha=0.04, beta=0.5, rho=0, nu=0.5, shift=0.02, method="analytic")
    assert np.ptp(model.smile(forward=0.0, expiry=1.0).distribution([-0.0, 0.0]).cdf) == 0


def test_vol_exists_where_the_price_underflows():
    smile = NormalSabr(alpha=0.002, rho=0.0, nu=0.0).smile(forward=0.0, expiry=1 / 365)
    quotes = smile.quote([-0.05, 0.5])
    assert quotes.time_values.tolist() == [0.0, 0.0]
    np.testing.assert_allclose(quotes.normal_vols, 0.002, rtol=1e-12)
