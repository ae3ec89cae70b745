import mpmath as mp
import numpy as np
import pytest
import QuantLib as ql

from pricing import FreeSabr, MethodUndefinedError, NormalSabr, ShiftedSabr

FORWARD, SHIFT, RHO, NU = -0.0011, 0.02, 0.27, 0.78
STRIKES = [-0.019, -0.01, -0.0011001, FORWARD, -0.001, 0.004, 0.08]
BETAS = [0.0, 0.3, 0.999999, 1.0]


def smile(method, beta, rho=RHO, nu=NU, expiry=2.0):
    model = ShiftedSabr(
        alpha=alpha_for(beta), beta=beta, rho=rho, nu=nu, shift=SHIFT, method=method
    )
    return model.smile(forward=FORWARD, expiry=expiry)


def alpha_for(beta):
    return 0.006 / (FORWARD + SHIFT) ** beta


@mp.workdps(90)
def printed(method, alpha, beta, f, k, expiry=2):
    """Each source's formula as it stands, a hair away from its 0/0."""
    alpha, f, k = mp.mpf(alpha), mp.mpf(f), mp.mpf(k) * (1 + mp.mpf("1e-20"))
    beta, rho, nu = min(mp.mpf(beta), 1 - mp.mpf("1e-20")), mp.mpf(RHO), mp.mpf(NU)
    c_f, c_k = abs(f) ** beta, abs(k) ** beta
    integral = (f / c_f - k / c_k) / (1 - beta)
    zeta = nu / alpha * integral
    root = mp.sqrt(1 - 2 * rho * zeta + zeta**2)
    x = mp.log((root + zeta - rho) / (1 - rho)) / nu
    gamma, wings = (c_f - c_k) / (f - k), (2 - 3 * rho**2) * nu**2 / 24
    if method == "hagan":
        g = mp.log(mp.sqrt(c_f * c_k) * integral / (f - k)) / integral**2
        return (f - k) / x * (1 + (g * alpha**2 + rho * nu * alpha * gamma / 4 + wings) * expiry)
    if method == "floch_kennedy":
        rate = rho * nu * alpha * gamma
        u = mp.expm1(rate * expiry) / rate if rate else expiry
        omega = mp.log(f / k) / x
        omega1 = -omega / x**2 * mp.log(omega * mp.sqrt(f * k / (alpha**2 * c_f * c_k * root)))
        return (omega + omega1 * u) * mp.sqrt(u / expiry)
    mid, lognormal = (f + k) / 2, method == "lesniewski_lognormal"
    gamma1, gamma2, local = beta / mid, beta * (beta - 1) / mid**2, alpha * mid**beta
    drift = (
        2 * gamma2 - gamma1**2 + lognormal / mid**2
    ) / 24 * local**2 + rho * nu * gamma1 * local / 4
    return (mp.log(f / k) if lognormal else f - k) / x * (1 + (drift + wings) * expiry)


@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize(
    "method", ["hagan", "lesniewski_normal", "lesniewski_lognormal", "floch_kennedy"]
)
def test_printed_formulas(method, beta):
    quotes = smile(method, beta).quote(STRIKES, black_shift=SHIFT)
    vols = quotes.normal_vols if method in ("hagan", "lesniewski_normal") else quotes.black_vols
    expected = [
        float(printed(method, alpha_for(beta), beta, FORWARD + SHIFT, k + SHIFT)) for k in STRIKES
    ]
    np.testing.assert_allclose(vols, expected, rtol=1e-12)


@pytest.mark.parametrize("forward", [0.005, -0.005])
def test_free_hagan_on_both_sides_of_zero(forward):
    strikes = [-0.02, -0.005, -0.001, 0.001, 0.005, 0.02]
    model = FreeSabr(alpha=0.011, beta=0.25, rho=RHO, nu=NU, method="hagan")
    expected = [float(printed("hagan", 0.011, 0.25, forward, strike)) for strike in strikes]
    np.testing.assert_allclose(
        model.smile(forward=forward, expiry=2).normal_vols(strikes), expected, rtol=1e-12
    )


@pytest.mark.parametrize("beta", BETAS)
def test_hagan_lognormal_is_quantlibs(beta):
    expected = [
        ql.shiftedSabrVolatility(k, FORWARD, 2.0, alpha_for(beta), beta, NU, RHO, SHIFT)
        for k in STRIKES
    ]
    vols = smile("hagan_lognormal", beta).black_vols(STRIKES, black_shift=SHIFT)
    np.testing.assert_allclose(vols, expected, rtol=1e-10)


def test_floch_kennedy_is_quantlibs_where_the_clock_is_time():
    strikes = [-0.015, -0.005, 0.004, 0.08]
    expected = [
        ql.sabrFlochKennedyVolatility(k + SHIFT, FORWARD + SHIFT, 2.0, alpha_for(0.3), 0.3, NU, 0.0)
        for k in strikes
    ]
    vols = smile("floch_kennedy", 0.3, rho=0.0).black_vols(strikes, black_shift=SHIFT)
    np.testing.assert_allclose(vols, expected, rtol=1e-12)


@pytest.mark.parametrize("nu", [0.0, NU])
@pytest.mark.parametrize(
    "method",
    ["hagan", "hagan_lognormal", "lesniewski_normal", "lesniewski_lognormal", "floch_kennedy"],
)
def test_short_expiries_approach_the_exact_price(method, nu):
    strikes = FORWARD + np.array([-4e-4, 0, 4e-4])
    explicit, exact = (
        smile(m, 0.5, 0.0, nu, 0.01).normal_vols(strikes) for m in (method, "analytic")
    )
    np.testing.assert_allclose(explicit, exact, rtol=2e-6)


@pytest.mark.parametrize("rho", [-0.999, 0.0, 0.999])
def test_normal_hagan_approaches_the_exact_price(rho):
    explicit, exact = (
        NormalSabr(alpha=0.006, rho=rho, nu=NU, method=method)
        .smile(forward=0, expiry=0.001)
        .normal_vols([-3e-4, 0, 3e-4])
        for method in ("hagan", "analytic")
    )
    np.testing.assert_allclose(explicit, exact, rtol=2e-6)


def test_missing_vols_are_explained_and_the_rest_served():
    model = ShiftedSabr(alpha=0.06, beta=0.5, rho=-0.5, nu=0.2, shift=SHIFT)
    quotes = model.smile(forward=FORWARD, expiry=30.0).quote([-0.03, -0.02, -0.0199999, 0.0])
    assert np.isnan(quotes.prices).tolist() == [True, True, True, False]
    assert [w.code for w in quotes.warnings] == ["strike_below_shift", "no_positive_vol"]


def test_free_hagan_needs_a_forward():
    with pytest.raises(MethodUndefinedError, match="zero"):
        FreeSabr(alpha=0.011, beta=0.25, rho=0, nu=NU, method="hagan").smile(forward=0, expiry=1)


def test_cdf_above_one_is_reported():
    law = (
        ShiftedSabr(alpha=0.1993, beta=1, rho=0, nu=0.5, shift=0.03)
        .smile(forward=0.0001, expiry=10)
        .distribution(0.076)
    )
    assert law.cdf[0] > 1
    assert [w.code for w in law.warnings] == ["negative_density"]


def test_negative_density_is_reported():
    # Hagan's own example, in Le Floc'h and Kennedy's slides.
    model = ShiftedSabr(alpha=0.35, beta=0.25, rho=-0.1, nu=1.0)
    law = model.smile(forward=1.0, expiry=1.0).distribution([0.01, 1.0])
    assert law.densities[0] < 0 < law.densities[1]
    assert [w.code for w in law.warnings] == ["negative_density"]
