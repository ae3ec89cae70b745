import numpy as np
import pytest

from pricing import (
    Cev,
    FreeSabr,
    InvalidInputError,
    LambdaSabr,
    MixtureSabr,
    NormalSabr,
    PricingError,
    ShiftedSabr,
    calibrate,
    convert_quotes,
)
from pricing.kernels.exact import heat_kernel
from pricing.kernels.exact.normal_sabr import normal_sabr
from pricing.kernels.exact.quantity import LOG_TIME_VALUE
from pricing.kernels.exact.zero_correlation import FREE, zero_correlation
from pricing.kernels.vols.bachelier import bachelier_vols
from schemas.examples import CHF_MARKET, CHF_SMILE

HAGAN = {"fixed": {"beta": 0.5, "shift": 0.03}}
FITS = {
    "hagan": (ShiftedSabr, HAGAN),
    "shifted": (ShiftedSabr, {"fixed": {"shift": 0.02, "method": "analytic"}}),
    "normal": (NormalSabr, {}),
    "free": (FreeSabr, {"fixed": {"method": "analytic"}}),
    "reduced": (MixtureSabr, {"parametrization": "reduced"}),
    "full": (MixtureSabr, {"parametrization": "full"}),
    "cev": (Cev, {}),
}
TRUE_MODELS = [
    NormalSabr(alpha=0.006, rho=-0.7, nu=0.9, method="analytic"),
    NormalSabr(alpha=0.006, rho=0.4, nu=0.2, method="hagan"),
    *(
        FreeSabr(alpha=0.02, beta=0.25, rho=-0.3, nu=0.5, method=m)
        for m in ("analytic", "map", "hagan")
    ),
    *(
        ShiftedSabr(alpha=0.03, beta=0.5, rho=-0.2, nu=0.6, shift=0.02, method=method)
        for method in (
            "hagan",
            "hagan_lognormal",
            "lesniewski_normal",
            "lesniewski_lognormal",
            "floch_kennedy",
            "analytic",
        )
    ),
    MixtureSabr(
        alpha1=0.006 / 0.012**0.3,
        beta1=0.3,
        nu1=0.4,
        alpha2=0.006,
        rho2=-0.5,
        nu2=0.8,
        p=0.4,
        method="analytic",
    ),
    *(
        Cev(alpha=0.02, beta=0.3, boundary=b, method="analytic")
        for b in ("free", "absorbing", "reflecting")
    ),
]


def fit(name, smile=CHF_SMILE, **options):
    model_type, defaults = FITS[name]
    return calibrate(model_type, **smile | defaults | options)


def codes(result):
    return [warning.code for warning in result.warnings]


def synthetic(model, forward=0.012, expiry=2.0):
    strikes = forward + np.array(
        [-0.011, -0.009, -0.005, -0.002, 0, 0.003, 0.007, 0.012, 0.02, 0.03]
    )
    vols = model.smile(forward=forward, expiry=expiry).normal_vols(strikes)
    return {"forward": forward, "expiry": expiry, "strikes": strikes, "normal_vols": vols}


@pytest.mark.parametrize(
    ("name", "paper"), [("shifted", 0.60), ("free", 0.72), ("reduced", 0.62), ("full", 0.55)]
)
@pytest.mark.filterwarnings("ignore::pricing.AccuracyWarning")
def test_chf_smile_fits_as_well_as_in_the_paper(name, paper):
    result = fit(name)
    repriced = result.model.smile(forward=-0.0011, expiry=1.0).normal_vols(CHF_SMILE["strikes"])
    errors = (repriced - CHF_SMILE["normal_vols"]) * 1e4
    assert result.converged
    np.testing.assert_allclose(result.errors_bp, errors, atol=1e-10)
    assert result.rms_bp == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert result.rms_bp <= paper


def test_reduced_form_is_the_papers():
    # Mixing SABR models, table 5.
    model = fit(
        "reduced", fixed={"alpha1": 0.0183, "beta1": 0.172, "nu1": 0.7372, "rho2": 0.9845}
    ).model
    assert (model.alpha2, model.nu2, model.p) == pytest.approx((0.0057, 0.8904, 0.5035), rel=0.006)


@pytest.mark.parametrize("model", TRUE_MODELS, ids=lambda m: f"{m.type}-{m.method}")
def test_recovers_the_model_with_any_one_parameter_fixed(model):
    settings = {n: v for n, v in vars(model).items() if n in ("method", "boundary", "shift")}
    for held in [{}, *({name: value} for name, value in model.parameters.items())]:
        result = calibrate(
            type(model), fixed=settings | held, **synthetic(model), parametrization="full"
        )
        assert result.rms_bp < 1e-5, held
        assert result.converged
        assert result.model.parameters == pytest.approx(model.parameters, rel=1e-3)
        assert held.items() <= result.model.parameters.items()


def test_everything_fixed_reports_the_errors():
    model = NormalSabr(alpha=0.0057, rho=0.6, nu=0.9, method="analytic")
    result = fit("normal", fixed=vars(model))
    assert (result.model, result.fitted, result.converged) == (model, [], True)


def test_shift_left_out_is_fitted_with_a_warning():
    model = ShiftedSabr(alpha=0.03, beta=0.5, rho=-0.2, nu=0.6, shift=0.013)
    result = calibrate(ShiftedSabr, fixed={"beta": 0.5}, **synthetic(model))
    assert result.model.shift == pytest.approx(0.013)
    assert codes(result) == ["shift_fitted"]


@pytest.mark.parametrize("name", ["hagan", "full"])
def test_order_and_missing_quotes_change_nothing(name):
    order = [3, 0, 5, 1, 4, 2]
    shuffled = {
        "strikes": [0.05, *(CHF_SMILE["strikes"][i] for i in order)],
        "normal_vols": [None, *(CHF_SMILE["normal_vols"][i] for i in order)],
    }
    clean, result = fit(name), fit(name, **shuffled)
    assert result.model == clean.model
    assert result.errors_bp[1:].tolist() == clean.errors_bp[order].tolist()
    assert np.isnan(result.errors_bp[0])
    assert result.normal_vols[0] > 0


@pytest.mark.parametrize("kind", ["prices", "black_vols"])
def test_any_kind_of_quote_gives_the_same_fit(kind):
    terms = {"option_type": "put", "annuity": 3.9, "black_shift": 0.01}
    quotes = getattr(convert_quotes(**CHF_SMILE, **terms), kind)
    result = fit("hagan", CHF_MARKET, **terms, **{kind: quotes})
    assert result.model.parameters == pytest.approx(fit("hagan").model.parameters, rel=1e-6)


@pytest.mark.parametrize("weights", ["uniform", "vega", [1, 30, 2, 0, 1, 0.5]])
def test_minimises_the_weighted_error_as_scipy_does(weights):
    from scipy.optimize import least_squares

    strikes, vols = np.array(CHF_SMILE["strikes"]), np.array(CHF_SMILE["normal_vols"])
    named = {"uniform": np.ones(6), "vega": np.exp(-0.5 * ((strikes + 0.0011) / vols) ** 2)}
    roots = np.sqrt(named[weights] if isinstance(weights, str) else weights)

    def residuals(x):
        smile = NormalSabr(alpha=x[0], rho=x[1], nu=x[2]).smile(forward=-0.0011, expiry=1.0)
        return 1e4 * roots * (smile.normal_vols(strikes) - vols)

    expected = least_squares(
        residuals,
        [0.005, 0.3, 1.0],
        bounds=([1e-4, -0.99, 0], [1, 0.99, 5]),
        x_scale=[0.005, 1, 1],
        ftol=1e-14,
    ).x
    assert list(fit("normal", weights=weights).model.parameters.values()) == pytest.approx(
        expected, rel=1e-4
    )


@pytest.mark.parametrize("name", FITS)
def test_match_atm(name):
    assert abs(fit(name, match_atm=True).errors_bp[1]) < 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_full_mixture_is_never_worse_than_the_normal_model(seed):
    rng = np.random.default_rng(seed)
    model = NormalSabr(alpha=0.006, rho=rng.uniform(-0.9, 0.9), nu=rng.uniform(0.1, 1))
    smile = synthetic(model, forward=rng.uniform(-0.005, 0.02))
    smile["normal_vols"] += rng.normal(size=10) * 1e-4 * (seed % 3)
    for options in ({}, {"match_atm": True}):
        limit = fit("normal", smile, **options).rms_bp + 1e-6
        assert fit("full", smile, **options).rms_bp <= limit
        assert fit("full", smile, initial=TRUE_MODELS[-4], **options).rms_bp <= limit


@pytest.mark.parametrize("name", ["free", "reduced", "full"])
def test_fits_are_continuous_through_a_zero_forward(name):
    moves = np.array(CHF_SMILE["strikes"]) + 0.0011
    fits = [fit(name, forward=f, strikes=f + moves) for f in (-1e-9, 0.0, 1e-9)]
    assert all(result.rms_bp < 0.6 for result in fits)
    # The free model's map is not continuous there, so only its quality of fit is.
    for result in fits if name != "free" else []:
        assert result.model.parameters == pytest.approx(
            fits[1].model.parameters, rel=0.01, abs=1e-3
        )


def test_initial_holds_the_parameters_that_quotes_cannot_tell():
    # The paper's fit lies far along a flat valley from ours, yet fits about as well.
    yesterday = MixtureSabr(
        alpha1=0.0333, beta1=0.2589, nu1=0.015, alpha2=0.0057, rho2=0.6187, nu2=0.9861, p=0.2396
    )
    smile = synthetic(yesterday, forward=-0.0011, expiry=1.0)
    smile["normal_vols"] += 1e-4 * (0.5 + 0.1 * np.random.default_rng(0).normal(size=10))
    free, held = fit("full", smile), fit("full", smile, initial=yesterday)
    assert held.rms_bp < free.rms_bp + 0.01

    def distance(model):
        return np.linalg.norm(
            [
                getattr(model, n) - getattr(yesterday, n)
                for n in ("beta1", "nu1", "rho2", "nu2", "p")
            ]
        )

    assert distance(held.model) < min(0.1, distance(free.model))


@pytest.mark.parametrize("name", FITS)
def test_refitting_from_a_fit_returns_it(name):
    first = fit(name)
    assert fit(name, initial=first.model).model.parameters == pytest.approx(
        first.model.parameters, rel=1e-3, abs=1e-4
    )


def test_a_poor_initial_does_not_spoil_the_fit():
    result = fit("hagan", initial={"alpha": 0.5, "rho": -0.99, "nu": 0.0})
    assert result.rms_bp < fit("hagan").rms_bp + 0.01


def test_one_quote_keeps_the_initial_shape():
    smile = {"forward": 0.0, "expiry": 1.0, "strikes": [0.0], "normal_vols": [0.007]}
    result = fit("normal", smile, initial={"alpha": 0.005, "rho": 0.3, "nu": 0.8})
    assert (result.model.rho, result.model.nu) == pytest.approx((0.3, 0.8), abs=1e-6)
    assert result.rms_bp < 1e-6
    assert codes(result) == ["too_few_quotes"]


def test_bounds_are_reported():
    result = fit("hagan", fixed={"shift": 0.02})
    assert (result.at_bounds, result.model.beta, codes(result)) == (["beta"], 0.0, ["at_bound"])
    assert fit("hagan").at_bounds == []


def test_says_when_the_method_stops_the_search():
    smile = synthetic(NormalSabr(alpha=0.006, rho=0.9, nu=0.4), forward=0.02)
    result = fit("free", smile, fixed={"beta": 0.1, "method": "map"})
    assert not result.converged
    assert "not_converged" in codes(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"normal_vols": np.array(CHF_SMILE["normal_vols"]) * 1e4}, "basis points or percent"),
        ({"normal_vols": np.array(CHF_SMILE["normal_vols"]) * 100}, "basis points or percent"),
        ({"normal_vols": None, "black_vols": [30.0] * 6, "black_shift": 0.02}, "percent"),
        ({"normal_vols": None, "prices": [30.0] * 6}, "basis points or percent"),
        ({"normal_vols": None, "prices": [1e-4] * 6}, "below the intrinsic value 0.0019"),
        ({"normal_vols": [None] * 6}, "no quote"),
        ({"normal_vols": [0.0] * 6}, "null for a missing quote"),
        ({"weights": [1, 2]}, "2 weights for 6"),
        ({"weights": [-1] * 6}, "at least 0"),
        ({"weights": "gamma"}, "'uniform', 'vega'"),
        ({"match_atm": True, "forward": 0.0}, "at the forward"),
        ({"match_atm": True, "fixed": {"alpha": 0.01}}, "do not fix"),
        ({"fixed": {"shift": 0.002}}, "Raise the shift"),
        ({"fixed": {"shift": 0.0}}, "Raise the shift"),
        ({"fixed": {"p": 0.5}}, "has no p"),
        ({"fixed": {"rho": 2}}, "rho is 2"),
        ({"fixed": {"method": "map"}}, "no method 'map'"),
        ({"initial": {"nu1": 1.0}}, "no parameter nu1"),
        ({"initial": TRUE_MODELS[0]}, "is a normal model"),
        ({"parametrization": "reduced"}, "no parametrization"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(PricingError, match=message):
        fit("hagan", **options)


def test_fixing_one_alpha_of_the_full_mixture_frees_the_other():
    model = MixtureSabr(alpha1=0.06, beta1=0.3, nu1=0.5, alpha2=0.004, rho2=0.3, nu2=0.6, p=0.4)
    for held, free in [("alpha1", "alpha2"), ("alpha2", "alpha1")]:
        result = fit("full", synthetic(model), fixed={held: getattr(model, held), "p": 0.4})
        assert result.rms_bp < 1e-4
        assert free in result.fitted


def test_quotes_with_next_to_no_weight_do_not_count():
    smile = synthetic(NormalSabr(alpha=0.004, rho=0.3, nu=1), expiry=1 / 365)
    assert "too_few_quotes" in codes(fit("normal", smile, weights="vega"))


def test_quote_without_weight_may_be_bad():
    prices = [0.0099, 0.006, 0.003, 0.0005]
    result = calibrate(
        NormalSabr,
        forward=0.01,
        expiry=1,
        strikes=[0, 0.005, 0.01, 0.02],
        prices=prices,
        weights=[0, 1, 1, 1],
    )
    assert result.rms_bp < 1e-4


def test_strikes_in_basis_points_get_a_warning():
    assert "doubtful_units" in codes(fit("normal", strikes=[-30, -11, 14, 39, 89, 189]))


@pytest.mark.parametrize("forward", [-1e-6, 0.0, 1e-6])
def test_named_map_beside_a_zero_forward_does_no_worse_than_zero_correlation(forward):
    market = {"forward": forward, "strikes": forward + 0.0011 + np.array(CHF_SMILE["strikes"])}
    held = {"beta": 0.25, "method": "analytic"}
    result = fit("free", fixed=held, **market)
    assert result.rms_bp < fit("free", fixed=held | {"rho": 0}, **market).rms_bp + 0.01
    assert "search_restricted" in codes(result)


def test_reduced_mixture_reaches_its_zero_correlation_end():
    smile = synthetic(FreeSabr(alpha=0.008, beta=0.3, rho=0, nu=0.4), forward=0.03, expiry=10.0)
    assert fit("reduced", smile).rms_bp < 0.01


@pytest.mark.parametrize(
    "model",
    [
        FreeSabr(alpha=0.025, beta=0.3, rho=0.7, nu=0.45, method="pde"),
        FreeSabr(alpha=0.02, beta=0.25, rho=-0.3, nu=0.5, method="density_pde"),
        ShiftedSabr(alpha=0.03, beta=0.5, rho=-0.2, nu=0.6, shift=0.02, method="density_pde"),
        ShiftedSabr(
            alpha=0.03, beta=0.5, rho=-0.2, nu=0.4, shift=0.02, method="asymptotic_density"
        ),
        LambdaSabr(alpha=0.03, beta=0.5, rho=-0.2, nu=0.6, shift=0.02, kappa=0.5, theta=0.04),
    ],
    ids=lambda m: f"{m.type}-{m.method}",
)
def test_recovers_the_model_through_a_grid(model):
    held = {n: v for n, v in vars(model).items() if n not in ("alpha", "rho", "nu")}
    result = calibrate(type(model), fixed=held, match_atm=True, **synthetic(model))
    assert result.converged
    assert result.rms_bp < 0.005
    assert abs(result.errors_bp[4]) < 1e-8
    assert result.model.parameters == pytest.approx(model.parameters, rel=2e-3)


def test_true_model_fits_the_chf_smile():
    assert fit("free", fixed={"method": "pde"}).rms_bp < 0.55


def test_default_method_is_the_true_model_even_at_a_zero_forward():
    smile = synthetic(FreeSabr(alpha=0.02, beta=0.25, rho=0.5, nu=0.5), forward=0.0)
    result = fit("free", smile, fixed={"beta": 0.25})
    assert (result.model.method, codes(result)) == ("pde", [])
    assert result.model.rho == pytest.approx(0.5, abs=1e-3)


def test_monte_carlo_is_not_fitted():
    with pytest.raises(PricingError, match="too noisy"):
        fit("normal", fixed={"method": "monte_carlo"})


def test_quotes_beyond_a_grids_reach_are_left_out_with_a_warning():
    smile = synthetic(NormalSabr(alpha=0.004, rho=0.3, nu=1.5), expiry=1 / 12)
    result = fit("normal", smile, fixed={"method": "pde"})
    assert "quote_skipped" in codes(result)
    assert result.model.nu == pytest.approx(1.5, rel=0.01)


def test_free_model_is_no_worse_than_the_normal_model_that_it_contains():
    # Wings so steep that they drive T nu² past the reach of pde.
    strikes = 0.01 + np.array([-0.02, -0.01, -0.005, 0, 0.005, 0.01, 0.02])
    vols = np.array([120, 80, 60, 52, 80, 112, 168]) * 1e-4
    smile = {"forward": 0.01, "expiry": 30.0, "strikes": strikes, "normal_vols": vols}
    assert calibrate(FreeSabr, **smile).rms_bp <= fit("normal", smile).rms_bp + 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_rough_tables_hold_four_digits_of_the_vol(seed):
    rng = np.random.default_rng(seed)
    t, beta, rho = np.exp(rng.uniform(-6, 3.9)), rng.uniform(0, 0.499), rng.uniform(-0.99, 0.99)
    strikes = np.linspace(-0.02, 0.04, 13)
    cases = np.array(
        [[alpha, beta, rho, t**0.5, 0, 0.01, 1] for alpha in (0.008 / 0.01**beta, 0.008)]
    )

    def vols(points):
        table = heat_kernel.tabulate(np.array([t]), points)
        free = zero_correlation(LOG_TIME_VALUE, FREE, table, cases[:1], strikes)
        normal = normal_sabr(LOG_TIME_VALUE, table, cases[1:], strikes)
        return [bachelier_vols(0.01, 1.0, strikes, logs) for logs in (free, normal)]

    exact = vols(heat_kernel.grid_points(t))
    np.testing.assert_allclose(vols(heat_kernel.ROUGH_POINTS), exact, rtol=1e-4)


def test_a_grid_fit_that_ends_far_from_the_quotes_searches_again_in_full():
    # Synthetic, and far too steep for 15 years. The quick search alone ends over 100 bp away.
    smile = {
        "forward": 0.02,
        "expiry": 15.0,
        "offsets": np.array([-20, -10, -5, 0, 5, 10, 20]) / 1e3,
    }
    vols = np.array([118, 89, 78, 81, 101, 124, 169]) / 1e4
    fit = calibrate(FreeSabr, fixed={"method": "pde"}, **smile, normal_vols=vols)
    assert fit.rms_bp < fit.arbitrage_floor_bp + 2


@pytest.mark.parametrize("kind", ["normal", "mixture", "shifted"])
def test_a_vol_that_all_but_underflows_is_refused(kind):
    with pytest.raises(InvalidInputError, match="too small to fit"):
        calibrate(kind, forward=0.0, expiry=1e-8, strikes=[0.0], normal_vols=[5e-324])
