import mpmath as mp
import numpy as np
import pytest

from pricing import FreeSabr, MethodUndefinedError, NormalSabr, ShiftedSabr


def printed_map(alpha, beta, rho, nu, forward, expiry, strike):
    """The free boundary SABR, (22) to (27), term by term in 120 digits."""
    with mp.workdps(120):
        v0, beta, rho, gamma, f, k = map(mp.mpf, (alpha, beta, rho, nu, forward, strike))
        beta, k = min(beta, 1 - mp.mpf("1e-20")), k * (1 + mp.mpf("1e-20"))
        mimic = mp.sqrt(
            gamma**2 - 1.5 * (gamma**2 * rho**2 + v0 * gamma * rho * (1 - beta) * f ** (beta - 1))
        )
        dq, rho_bar = (k ** (1 - beta) - f ** (1 - beta)) / (1 - beta), mp.sqrt(1 - rho**2)
        v_min = mp.sqrt(gamma**2 * dq**2 + 2 * gamma * rho * dq * v0 + v0**2)
        phi = ((v_min + rho * v0 + gamma * dq) / ((1 + rho) * v0)) ** (mimic / gamma)
        leading = 2 * phi * dq * mimic / (phi**2 - 1)
        ell = v_min * (1 - beta) / (k ** (1 - beta) * gamma * rho_bar)
        u0 = (dq * gamma * rho + v0 - v_min) / (dq * gamma * rho_bar)
        root = mp.sqrt(abs(1 - ell**2))
        if ell < 1:
            i = 2 / root * (mp.atan((u0 + ell) / root) - mp.atan(ell / root))
        else:
            i = mp.log((u0 * (ell + root) + 1) / (u0 * (ell - root) + 1)) / root
        angle = mp.pi - mp.acos(-(dq * gamma + v0 * rho) / v_min) - mp.acos(rho)
        transport = -beta / (1 - beta) * rho / rho_bar * (angle - i) / 2
        r = dq * mimic / leading
        ratio = v0 * v_min / (leading * mp.hypot(mimic * dq, leading))
        first = mimic**2 * mp.hypot(1, r) * (mp.log(ratio) / 2 - transport) / (r * mp.asinh(r))
        return float(leading * (1 + expiry * first)), float(mimic)


@pytest.mark.parametrize("beta", [0.0, 0.25, 0.7, 0.9999, 1.0])
@pytest.mark.parametrize(("rho", "nu"), [(-0.5, 0.4), (0.2, 0.9), (-0.3, 0.02)])
@pytest.mark.filterwarnings("ignore::pricing.AccuracyWarning")
def test_rearranged_map_is_the_printed_one(beta, rho, nu):
    alpha = 0.006 / 0.02**beta
    model = ShiftedSabr(alpha=alpha, beta=beta, rho=rho, nu=nu, method="analytic")
    for strike in [1e-5, 0.004, 0.012, 0.019, 0.02 - 1e-9, 0.02, 0.0201, 0.03, 0.06]:
        mimic_alpha, mimic_nu = printed_map(alpha, beta, rho, nu, 0.02, 2.0, strike)
        mimic = ShiftedSabr(alpha=mimic_alpha, beta=beta, rho=0, nu=mimic_nu, method="analytic")
        ours, printed = (
            m.smile(forward=0.02, expiry=2.0).normal_vols(strike) for m in (model, mimic)
        )
        np.testing.assert_allclose(ours, printed, rtol=1e-9)


def test_control_variate_meets_both_exact_cases():
    strikes = np.linspace(-0.01, 0.03, 9)

    def vols(model):
        return model.smile(forward=0.01, expiry=3.0).normal_vols(strikes)

    nearly_normal = FreeSabr(alpha=0.005, beta=1e-9, rho=-0.4, nu=0.5, method="analytic")
    np.testing.assert_allclose(
        vols(nearly_normal), vols(NormalSabr(alpha=0.005, rho=-0.4, nu=0.5)), rtol=1e-7
    )
    near, at = (
        vols(FreeSabr(alpha=0.02, beta=0.3, rho=rho, nu=0.5, method="analytic"))
        for rho in (1e-9, 0)
    )
    np.testing.assert_allclose(near, at, rtol=1e-7)


@pytest.mark.parametrize("method", ["map", "analytic"])
@pytest.mark.parametrize(
    ("forward", "cause"), [(0.0, "zero"), (0.004, "negative"), (-1e-7, "over 64")]
)
def test_named_method_is_refused_where_the_map_is_undefined(method, forward, cause):
    with pytest.raises(MethodUndefinedError, match=cause):
        FreeSabr(alpha=0.025, beta=0.3, rho=0.7, nu=0.45, method=method).smile(
            forward=forward, expiry=5.0
        )


def test_strike_beyond_the_map_is_missing_alone():
    model = ShiftedSabr(alpha=0.05, beta=0.5, rho=-0.8, nu=0.6, method="analytic")
    quotes = model.smile(forward=0.02, expiry=1.0).quote([0.02, 50.0])
    assert np.isnan(quotes.prices).tolist() == [False, True]
    assert [w.code for w in quotes.warnings] == ["map_undefined"]


def test_warns_where_the_map_is_off_and_only_there():
    # Mixing SABR models, table 14, and table 1.
    poor = FreeSabr(alpha=0.0285, beta=0.2323, rho=0.5793, nu=0.7873, method="analytic").smile(
        forward=-0.0011, expiry=1
    )
    (warning,) = poor.quote([0.0189]).warnings
    assert warning.code == "inaccurate_approximation"
    assert "18." in warning.message
    good = FreeSabr(alpha=0.01128, beta=0.25, rho=-0.3, nu=0.3, method="analytic").smile(
        forward=0.005, expiry=3
    )
    assert not good.quote(np.linspace(-0.00475, 0.0095, 20)).warnings
    absorbed = ShiftedSabr(alpha=0.1, beta=0.7, rho=-0.6, nu=0.5, shift=0.03, method="analytic")
    law = absorbed.smile(forward=0.01, expiry=20).distribution([-0.02])
    assert "inaccurate_approximation" in [w.code for w in law.warnings]
