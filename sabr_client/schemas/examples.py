"""The requests that the OpenAPI explorer offers to run."""

from typing import Any

Json = dict[str, Any]

# The CHF 1Y4Y swaption smile of 1 July 2015: Mixing SABR models, table 4.
CHF_MARKET: Json = {
    "forward": -0.0011,
    "expiry": 1.0,
    "strikes": [-0.003, -0.0011, 0.0014, 0.0039, 0.0089, 0.0189],
}
CHF_SMILE: Json = CHF_MARKET | {
    "normal_vols": [0.005642, 0.005708, 0.00642, 0.007131, 0.008555, 0.011432]
}
# The same paper's fit to it: table 16.
MIXTURE: Json = {
    "type": "mixture",
    "alpha1": 0.0529,
    "beta1": 0.3255,
    "nu1": 0.9574,
    "alpha2": 0.00576,
    "rho2": 0.9776,
    "nu2": 0.5926,
    "p": 0.2469,
}
SHIFTED: Json = {
    "type": "shifted",
    "alpha": 0.0327,
    "beta": 0.5,
    "rho": 0.32,
    "nu": 0.81,
    "shift": 0.03,
}

SMILE: Json = {"model": MIXTURE} | CHF_MARKET
BATCH: Json = {"requests": [SMILE, {"model": SHIFTED, "option_type": "put"} | CHF_MARKET]}
IMPLIED_VOL: Json = CHF_SMILE | {"black_shift": 0.02}
CALIBRATION: Json = {"model": {"type": "mixture"}} | CHF_SMILE
CMS: Json = {
    "model": MIXTURE,
    "forward": -0.0011,
    "expiry": 1.0,
    "limits": [-0.15, 0.15],
    "strikes": [0.0, 0.01],
    "swap": {"annuity": 4.03, "payment_discount": 1.008, "tenor": 4, "payment_delay": 0.5},
}
ARBITRAGE: Json = {
    "model": {"type": "shifted", "alpha": 0.35, "beta": 0.25, "rho": -0.1, "nu": 1.0},
    "forward": 1.0,
    "expiry": 1.0,
}
COMPARISON: Json = CHF_SMILE | {"cms_limits": [-0.15, 0.15]}
CUBE: Json = {"model": {"type": "mixture"}, "smiles": [CHF_SMILE | {"expiry": "1Y", "tenor": "4Y"}]}
CUBE_CSV = "expiry,tenor,forward,-20bp,ATM,+50bp,+200bp\n1Y,4Y,-0.11%,56bp,57bp,71bp,114bp\n"
CUBE_PRICE: Json = {
    "cube": {
        "format_version": 1,
        "smiles": [
            {"expiry": 1.0, "tenor": "4Y", "forward": -0.0011, "model": MIXTURE},
            {"expiry": 2.0, "tenor": "4Y", "forward": 0.001, "model": SHIFTED},
        ],
    },
    "swaptions": [{"expiry": "18M", "tenor": "4Y", "strike": 0.005, "annuity": 3.9}],
}
CURVES: Json = {
    "valuation_date": "2015-07-01",
    "convention": "CHF-SARON",
    "discount": {"tenors": ["1Y", "3Y", "7Y"], "par_rates": [-0.007, -0.005, 0.001]},  # synthetic
}
PORTFOLIO: Json = {
    "cube": {"smiles": CUBE_PRICE["cube"]["smiles"], "curves": CURVES},
    "trades": [
        {"id": "A", "product": "swaption", "notional": 1e6, "expiry": "18M", "tenor": "4Y"}
        | {"strike": 0.005, "option_type": "payer"}
    ],
    "scenarios": [{"name": "rates up", "curve_bp": 25}],
}
