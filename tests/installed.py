"""Install the committed project as users do, and use it from outside the checkout.

Run by `make check-install`, apart from the other tests since it needs the package index.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from schemas.examples import CALIBRATION, CHF_MARKET, CUBE, SMILE
from tests.caller import price_as_a_caller
from tests.server import finished, serving

ROOT = Path(__file__).parents[1]
# Mixing SABR models, table 11, whose parameters are printed to four decimals.
PAPER_ATM_VOL = 0.005807


def use(folder):
    with serving(folder, command=[folder / "venv/bin/sabr"]) as service:
        fit = service.post("/v1/calibrate", json=CALIBRATION).raise_for_status().json()
        priced = service.post("/v1/price", json={"model": fit["model"]} | CHF_MARKET).json()
        assert fit["rms_bp"] < 0.55
        assert priced["normal_vols"] == fit["normal_vols"]
        for page in ("/docs", "/", "/explorer/main.js", "/explorer/plotly.min.js"):
            assert service.get(page).is_success
        job = service.post("/v1/calibration-jobs", json=CUBE).json()["id"]
        assert finished(service, job)["status"] == "succeeded"
        use_the_client_alone(folder / "caller", str(service.base_url))


def use_the_client_alone(folder, url):
    # The outer pip installs into it, which saves giving the environment one of its own.
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder / "venv"], check=True)
    python = folder / "venv/bin/python"
    pip = [sys.executable, "-m", "pip", "--python", python, "--disable-pip-version-check"]
    source = f"git+{ROOT.as_uri()}#subdirectory=sabr_client"
    subprocess.run([*pip, "install", "--quiet", "--no-compile", source], check=True, cwd=folder)
    site = next(folder.glob("venv/lib/*/site-packages"))
    installed = {path.name for path in site.iterdir()}
    assert not installed & {"numpy", "fastapi", "app", "pricing", "schemas"}
    assert (site / "sabr_client/py.typed").exists()
    assert abs(price_as_a_caller(python, folder, url)[1] - PAPER_ATM_VOL) < 4e-6
    print("The client installs alone and prices.")


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def pip(*arguments):
            quiet = ["--quiet", "--disable-pip-version-check"]
            subprocess.run([folder / "venv/bin/pip", *arguments, *quiet], check=True, cwd=folder)

        subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
        pip("wheel", "--no-deps", ROOT)
        pip("install", next(folder.glob("*.whl")))
        use(folder)
        print("The wheel installs and serves.")
        pip("install", "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}")
        request = json.dumps(SMILE).encode()
        priced = subprocess.check_output(
            [folder / "venv/bin/sabr", "price", "-", "--json"], input=request, cwd=folder
        )
        assert abs(json.loads(priced)["normal_vols"][1] - PAPER_ATM_VOL) < 4e-6
        print("The git URL installs and prices.")


if __name__ == "__main__":
    main()
