"""Behind a proxy and in a container."""

import gzip
import json
import re

import pytest

from app.machine import usable_cores
from app.settings import load_settings
from schemas.examples import CUBE, SMILE
from tests.server import serving

KEY, ORIGIN = {"x-api-key": "secret"}, "https://desk.example"
WIDE = SMILE | {"strikes": [n / 1e5 for n in range(1000)]}


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    settings = {"SABR_API_KEYS": "secret", "SABR_CORS_ORIGINS": ORIGIN, "SABR_JOB_WORKERS": "0"}
    with serving(tmp_path_factory.mktemp("proxy"), "--root-path", "/sabr/", **settings) as service:
        yield service


@pytest.mark.parametrize("passed_on", ["", "/sabr"])
def test_every_address_has_the_prefix_whether_or_not_the_proxy_strips_it(proxied, passed_on):
    posted = proxied.post(f"{passed_on}/v1/calibration-jobs", json=CUBE, headers=KEY)
    assert posted.headers["location"] == f"/sabr/v1/calibration-jobs/{posted.json()['id']}"
    assert proxied.post(f"{passed_on}/v1/price", json=SMILE, headers=KEY).is_success
    assert proxied.post(f"{passed_on}/v1/price", json=SMILE).status_code == 401
    assert proxied.get(f"{passed_on}/openapi.json").json()["servers"] == [{"url": "/sabr"}]
    addresses = re.findall(
        r"""(?:src=|href=|url: )["'](/[^"']*)""", proxied.get(f"{passed_on}/docs").text
    )
    assert len(addresses) >= 3
    assert all(path.startswith("/sabr/") and proxied.get(path).is_success for path in addresses)
    page = proxied.get(f"{passed_on}/").text + proxied.get(f"{passed_on}/explorer/market.js").text
    assert not re.search(r"""["`]/(v1|explorer|docs)""", page)


def test_a_proxy_may_name_its_prefix(service):
    posted = service.post("/v1/calibration-jobs", json=CUBE, headers={"x-forwarded-prefix": "/a/b"})
    assert posted.headers["location"].startswith("/a/b/v1/")
    odd = service.get("/docs", headers={"x-forwarded-prefix": "/'+alert(1)+'"})
    assert "alert" not in odd.text


def test_head(service):
    for path in ("/healthz", "/readyz", "/", "/v1/cubes"):
        head, get = service.head(path), service.get(path)
        assert (head.status_code, head.content) == (200, b"")
        assert head.headers["content-type"] == get.headers["content-type"]


def test_gzip_both_ways(service):
    def post(body, encoding="gzip"):
        return service.post("/v1/price", content=body, headers={"content-encoding": encoding})

    packed = gzip.compress(json.dumps(WIDE).encode())
    plain = service.post("/v1/price", json=WIDE, headers={"accept-encoding": "identity"})
    assert "content-encoding" not in plain.headers
    assert (post(packed).headers["content-encoding"], post(packed).content) == (
        "gzip",
        plain.content,
    )
    assert service.get("/openapi.json").headers["content-encoding"] == "gzip"
    assert "unpacks to over 16 MB" in post(gzip.compress(b" " * 40 * 2**20, 1)).text
    assert "one whole gzip stream" in post(packed[:-9]).text
    assert post(packed, "br").status_code == 415


def test_cors_is_for_the_listed_origins_alone(proxied, service):
    asking = {
        "access-control-request-method": "POST",
        "access-control-request-headers": "x-api-key",
    }
    for server, origin, allowed in (
        (proxied, ORIGIN, ORIGIN),
        (proxied, "https://other.example", None),
        (service, ORIGIN, None),
    ):
        for answer in (
            server.options("/v1/price", headers=asking | {"origin": origin}),
            server.post("/v1/price", json=SMILE, headers=KEY | {"origin": origin}),
        ):
            assert answer.headers.get("access-control-allow-origin") == allowed


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "50000 100000"}, 1),
        (
            {
                "cpu.max": "max 100000",
                "pod/cpu.max": "250000 100000",
                "pod/own/cpu.max": "max 100000",
            },
            3,
        ),
        ({"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_containers_limit_on_cpu(tmp_path, monkeypatch, files, cores):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": "0::/pod/own"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("SABR_MAX_REQUEST_SECONDS", "inf"),
        ("SABR_MAX_JOB_SECONDS", "nan"),
        ("SABR_DATABASE_URL", "postgresql://sabr:hidden@127.0.0.1:82x/sabr"),
        ("SABR_ROOT_PATH", "sabr"),
        ("SABR_CORS_ORIGINS", "desk.example"),
        ("SABR_KEEP_ALIVE_SECONDS", "0"),
    ],
)
def test_a_bad_setting_stops_the_start_with_its_name_and_no_secret(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(SystemExit, match=name) as stopped:
        load_settings()
    assert "hidden" not in str(stopped.value)


def test_a_url_may_name_its_driver(monkeypatch):
    monkeypatch.setenv("SABR_DATABASE_URL", "postgresql+psycopg://sabr@127.0.0.1/sabr")
    assert load_settings().database_url == "postgresql://sabr@127.0.0.1/sabr"
