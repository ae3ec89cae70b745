"""Both explorers, in headless Chromium, against a service that needs a key."""

import json
import os
import shutil
import subprocess

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from schemas import examples
from tests.app.test_cubes import EXAMPLE
from tests.layouts import ATM_MATRIX, SKEW, as_xlsx
from tests.server import finished, serving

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
    explorer.locator("#slider-shift").fill("0.004")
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
    expect(explorer.locator("#quotes-error")).to_contain_text("no market's normal vols")
    expect(explorer.locator("#smile")).to_be_empty()
    explorer.fill("#quotes", "0\t57\n<b>1</b>\t60")
    explorer.click("#fit")
    expect(explorer.locator("#quotes-error")).to_contain_text(
        "Row 2 is not a strike and a vol: <b>1</b>"
    )


def test_labels_gaps_ticks_and_a_density_that_is_unbounded_at_the_barrier(explorer):
    explorer.fill("#forward", "2.5")
    explorer.fill("#expiry", "60M")
    explorer.fill("#quotes", "0.5\t105\n1.5\t92\n2\t#N/A\n2.5\t90\n3.5\t100\n4.5\t118")
    explorer.fill("#shift", "2")
    explorer.check("#use-reduced")
    expect(explorer.locator("#smile")).to_contain_text("Reduced mixture")
    expect(explorer.locator("#residuals-view pre")).to_contain_text('"expiry":5,')
    low, high = explorer.evaluate("document.getElementById('density').layout.yaxis.range")
    assert -0.1 < low <= 0.2 < high < 0.6  # A Gaussian's peak is 0.2.
    expect(explorer.locator("#density")).to_contain_text("Forward")
    expect(explorer.locator("#notes")).not_to_contain_text("Hagan: arbitrage")
    explorer.fill("#quotes", "1.5\t0.0092\n2.5\t0.009\n3.5\t0.01")
    explorer.click("#fit")
    expect(explorer.locator("#quotes-error")).to_contain_text("0.0092 bp")


def choose(page, chooser, files):
    page.set_input_files(
        chooser, [{"name": n, "mimeType": "text/plain", "buffer": b} for n, b in files.items()]
    )


def test_a_cube_is_previewed_fitted_clicked_and_downloaded(explorer):
    script = "(text) => { const d = new DataTransfer(); d.items.add(new File([text], 'cube.csv')); return d; }"  # noqa: E501
    for text in (EXAMPLE.decode().replace("6M", "soon", 1), EXAMPLE.decode()):
        explorer.dispatch_event(
            "#drop", "drop", {"dataTransfer": explorer.evaluate_handle(script, text)}
        )
        if "soon" in text:
            expect(explorer.locator("#cube-error")).to_contain_text("Row 3, column 1")
    expect(explorer.locator("#how-read")).to_contain_text("15 smiles in all")
    explorer.select_option("#cube-model", "shifted")
    explorer.click("#fit-cube")
    expect(explorer.locator("#cube-summary")).to_contain_text("15 fitted, 0 failed")
    cells = explorer.locator("#heat-map .nsewdrag")
    width, height = (cells.bounding_box()[side] for side in ("width", "height"))
    cells.click(position={"x": width / 3, "y": height / 5})
    expect(explorer.locator("#point-title")).to_contain_text("9M × ")  # noqa: RUF001
    expect(explorer.locator("#point-title")).to_contain_text("between nodes")
    expect(explorer.locator("#point-cms")).to_contain_text("CMS")
    cells.click(position={"x": width / 6, "y": height / 10})
    expect(explorer.locator("#point-title")).to_contain_text("6M × 2Y, a node")  # noqa: RUF001
    expect(explorer.locator("#point-table")).to_contain_text("Payer ATM")
    explorer.click("#open-node")
    assert explorer.input_value("#quotes").startswith("-1.192\t43.8\n")
    with explorer.expect_download() as download:
        explorer.click("#save-json")
    assert len(json.loads(download.value.path().read_text())["smiles"]) == 15


def test_a_vendors_sheets_the_change_from_the_last_version_and_a_books_vega(explorer, url):
    moved = [[cell + 2 if isinstance(cell, float) else cell for cell in row] for row in ATM_MATRIX]
    for version, atm in enumerate((ATM_MATRIX, moved), 1):
        choose(
            explorer,
            "#file",
            {"usd.xlsx": as_xlsx({"ATM": atm, "Skew": SKEW}), "curve.csv": b"tenor,rate\n20Y,3%"},
        )
        expect(explorer.locator("#upload")).to_be_visible()
        explorer.fill("#option-valuation_date", "2026-12-18")
        explorer.select_option("#option-convention", "USD-SOFR")
        explorer.locator("#option-valuation_date").blur()
        expect(explorer.locator("#preview-table")).to_contain_text("from the curve")
        explorer.click("#fit-cube")
        expect(explorer.locator("#stored")).to_have_value(f"draft-usd@{version}")
    explorer.check("#change")
    expect(explorer.locator("#heat-map")).to_contain_text("Change in ATM vol")
    changes = explorer.evaluate("document.getElementById('heat-map').data[0].z.flat()")
    assert changes == pytest.approx([2] * 4, abs=0.05)

    book = b"notional,expiry,tenor,strike,type\n1e8,5Y,10Y,3%,payer\n-1e8,6M,2Y,3%,payer"
    choose(explorer, "#book-file", {"book.csv": book})
    expect(explorer.locator("#vega-map")).to_contain_text("Vega for 1 bp")
    (short, _), (_, long) = explorer.evaluate("document.getElementById('vega-map').data[0].z")
    query = {"cube": "draft-usd", "risk": True}
    asked = httpx.post(
        f"{url}/v1/portfolio",
        params=query,
        content=book,
        headers={"x-api-key": KEY},
        trust_env=False,
    )
    assert short < 0 < long
    assert short + long == pytest.approx(sum(v["vega"] for v in asked.json()["vega_by_quote"]))
    cell = httpx.get(f"{url}/v1/cubes/draft-usd/vol?expiry=5Y&tenor=10Y&key={KEY}", trust_env=False)
    assert float(cell.text) == pytest.approx(0.00895, abs=2e-5)
    assert httpx.get(f"{url}/v1/cubes?key={KEY}", trust_env=False).status_code == 401

    explorer.set_viewport_size({"width": 380, "height": 800})
    explorer.wait_for_function("() => document.documentElement.scrollWidth <= 380")


def test_every_example_of_the_openapi_explorer_runs(page, url):
    page.goto(f"{url}/docs")
    page.click(".auth-wrapper .authorize")
    page.fill(".modal-ux input", KEY)
    page.click(".modal-ux button.authorize")
    page.click(".modal-ux .btn-done")
    paths = httpx.get(f"{url}/openapi.json", trust_env=False).json()["paths"]
    # In the order of the page, but for what deletes the cube and the jobs that the others read.
    listed = [
        (method, path, own) for path, methods in paths.items() for method, own in methods.items()
    ]
    with httpx.Client(base_url=url, headers={"x-api-key": KEY}, trust_env=False) as service:
        fit = finished(
            service, service.post("/v1/calibration-jobs", json=examples.CUBE).json()["id"]
        )
        book = service.post("/v1/portfolio", json=examples.PORTFOLIO | {"as_job": True}).json()
    for method, path, operation in sorted(listed, key=lambda item: item[0] == "delete"):
        block = page.locator(f"#operations-{operation['tags'][0]}-{operation['operationId']}")
        block.locator(".opblock-summary-control").dispatch_event("click")
        if "{job_id}" in path:  # An id is the one thing that a user must fill in.
            block.locator("input[placeholder=job_id]").fill(
                (book if "portfolio" in path else fit)["id"]
            )
            page.wait_for_timeout(500)  # The page takes its inputs in after a pause.
        with page.expect_response(lambda answer: "/docs" not in answer.url) as answered:
            block.locator(".execute").dispatch_event("click")
        assert answered.value.ok, f"{method} {path}: {answered.value.text()}"
        block.locator(".opblock-summary-control").dispatch_event("click")
