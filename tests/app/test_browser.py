"""Both explorers, in headless Chromium, against a service that needs a key."""

import json
import os
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.app.test_cubes import EXAMPLE
from tests.server import serving

KEY = "test-key"
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        assert not os.environ.get("CI"), "CI must install Chromium."
        pytest.skip("Chromium is not installed.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with serving(
        tmp_path_factory.mktemp("browser"), SABR_API_KEYS=KEY, SABR_JOB_WORKERS="1"
    ) as service:
        yield str(service.base_url)


@pytest.fixture
def page(browser, url):
    page, faults = browser.new_page(viewport={"width": 1400, "height": 1000}), []
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda r: r.url.startswith((url, "data:", "blob:")) or faults.append(r.url))
    yield page
    page.close()
    assert faults == []


@pytest.fixture
def explorer(page, url):
    page.goto(url)
    expect(page.locator("#key-error")).to_contain_text("needs a key")
    page.fill("#key", KEY)
    page.press("#key", "Enter")
    expect(page.locator("#rms-mixture")).to_have_text("0.47 bp RMS")
    return page


def traces(page, plot):
    return page.evaluate(f"document.getElementById('{plot}').data.map((trace) => trace.name)")


def test_opens_fitted_and_its_request_runs_as_shown(explorer):
    assert traces(explorer, "smile") == ["Mixture", "Normal", "Shifted, Hagan", "Quotes"]
    command = explorer.locator("#residuals-view pre").text_content().split("\n\n")[0]
    answer = subprocess.check_output(command, shell=True, env=os.environ | {"SABR_API_KEY": KEY})
    assert json.loads(answer)["rms_bp"] == pytest.approx(0.47, abs=0.01)


def test_sliders_and_the_true_model(explorer):
    explorer.check("#truth")
    expect(explorer.locator("#smile")).to_contain_text("Shifted, Hagan, true model")
    explorer.select_option("#tuned", "shifted")
    explorer.locator("#slider-shift").fill("0.01")
    for name in ("nu", "alpha"):
        explorer.locator(f"#slider-{name}").press("End")
    expect(explorer.locator("#notes")).to_contain_text("Shifted, Hagan: arbitrage")
    assert float(explorer.text_content("#rms-shifted").split()[0]) > 5


def test_pasted_quotes(explorer):
    pastes = [
        "Strike\tVol\n-0,5\t55\n-0,11\t57\n0,5\t7#",
        "-0.5%\t-0.11%\t0.5%\n55bp\t57bp\t7#bp",
        "-0.5,55\n-0.11,57\n0.5,7#",
        "-0.5 55\n-0.11 57\n0.5 7#",
    ]
    for digit, text in zip("0245", pastes, strict=True):  # so that no earlier fit can pass
        explorer.fill("#quotes", text.replace("#", digit))
        explorer.click("#fit")
        last = f"0.007{digit}".rstrip("0")
        expect(explorer.locator("#residuals-view pre")).to_contain_text(
            f'"strikes":[-0.005,-0.0011,0.005],"normal_vols":[0.0055,0.0057,{last}]'
        )
        expect(explorer.locator("#rms-normal")).to_have_text("0.00 bp RMS")


def test_errors_appear_in_words_beside_the_input(explorer):
    explorer.select_option("#vol-unit", "decimal")
    explorer.click("#fit")
    expect(explorer.locator("#quotes-error")).to_contain_text("basis points")
    explorer.fill("#quotes", "0\t57\n<b>1</b>\t60")
    explorer.click("#fit")
    expect(explorer.locator("#quotes-error")).to_contain_text(
        "Row 2 is not a strike and a vol: <b>1</b>"
    )


def test_cube_from_drop_to_download(explorer):
    def drop(text):
        script = "(text) => { const d = new DataTransfer(); d.items.add(new File([text], 'cube.csv')); return d; }"  # noqa: E501
        explorer.dispatch_event(
            "#drop", "drop", {"dataTransfer": explorer.evaluate_handle(script, text)}
        )

    drop(EXAMPLE.decode().replace("6M", "soon", 1))
    expect(explorer.locator("#cube-error")).to_contain_text("Row 3, column 1")
    drop(EXAMPLE.decode())
    expect(explorer.locator("#cube-summary")).to_contain_text("15 fitted, 0 failed")
    explorer.locator("#heat-map .nsewdrag").click(position={"x": 30, "y": 20})
    expect(explorer.locator("#quotes-title")).to_have_text("Quotes: 0.5 years into 2Y")
    assert explorer.input_value("#quotes").startswith("-1.192\t43.8\n")
    with explorer.expect_download() as download:
        explorer.click("#save-json")
    assert len(json.loads(download.value.path().read_text())["smiles"]) == 15


def test_openapi_explorer_runs_an_example(page, url):
    page.goto(f"{url}/docs")
    page.click(".auth-wrapper .authorize")
    page.fill(".modal-ux input", KEY)
    page.click(".modal-ux button.authorize")
    page.click(".modal-ux .btn-done")
    page.click("#operations-calibration-calibrate .opblock-summary")
    page.click("#operations-calibration-calibrate .execute")
    expect(page.locator(".live-responses-table")).to_contain_text('"rms_bp": 0.47')
