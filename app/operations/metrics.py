"""Prometheus metrics, with those of any other HTTP processes added in."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple, get_args

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    disable_created_metrics,
    generate_latest,
)
from prometheus_client.core import GaugeHistogramMetricFamily, GaugeMetricFamily, Metric

from app.operations.shared_counts import SharedCounts
from pricing.smiles.g_cache import SHARED_G_CACHE
from schemas.jobs import UNFINISHED, Status


class Census(NamedTuple):
    jobs: dict[str, int]  # by status
    succeeded_within: list[int]  # each of JOB_SECONDS
    seconds: float  # of all that succeeded
    workers: int


JOB_SECONDS = (1.0, 2.5, 5.0, 10.0, 30.0, 60.0, 300.0, 1800.0)
_REQUEST_SECONDS = (0.0002, 0.0005, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60)

disable_created_metrics()  # type: ignore[no-untyped-call]
_OWN = CollectorRegistry()
_SHARED = SharedCounts(_OWN)
_latency = Histogram(
    "sabr_request_duration_seconds", "Time to answer.", ["method", "route", "status"],
    buckets=_REQUEST_SECONDS, registry=_OWN,
)  # fmt: skip
_hits = Counter("sabr_g_cache_hits", "G tables found in the cache.", registry=_OWN)
_misses = Counter("sabr_g_cache_misses", "G tables that had to be computed.", registry=_OWN)
_size = Gauge("sabr_g_cache_size", "G tables held.", registry=_OWN)
_latency_of = cache(_latency.labels)
_counted = [0, 0]


def record_request(method: str, route: str, status: int, seconds: float) -> None:
    _latency_of(method, route, status).observe(seconds)
    hits, misses, _, size = SHARED_G_CACHE.info()
    if hits > _counted[0]:
        _hits.inc(hits - _counted[0])
    if misses > _counted[1]:
        _misses.inc(misses - _counted[1])
        _size.set(size)
    _counted[:] = hits, misses
    _SHARED.publish_soon()


class _Scrape:
    def __init__(self, census: Census | None) -> None:
        self._census = census

    def collect(self) -> Iterator[Metric]:
        yield from _SHARED.summed()
        yield GaugeMetricFamily(
            "sabr_database_up", "Whether it can be written.", self._census is not None
        )
        if self._census is None:
            return
        # These come from the database, so every server reports the same for all of them.
        counts, within, total, workers = self._census
        yield GaugeMetricFamily("sabr_workers", "Job workers that are alive.", workers)
        waiting = sum(counts.get(status, 0) for status in UNFINISHED)
        yield GaugeMetricFamily("sabr_queue_depth", "Jobs queued or running.", waiting)
        jobs = GaugeMetricFamily("sabr_jobs", "Jobs that are kept.", labels=["status"])
        for status in get_args(Status):
            jobs.add_metric([status], counts.get(status, 0))
        yield jobs
        bounds = [*map(str, JOB_SECONDS), "+Inf"]
        buckets = list(zip(bounds, [*within, counts.get("succeeded", 0)], strict=True))
        text = "From post to result, over the jobs that are kept."
        yield GaugeHistogramMetricFamily("sabr_job_duration_seconds", text, buckets, total)


def render(census: Census | None) -> bytes:
    return generate_latest(_Scrape(census))
