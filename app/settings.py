"""Settings, each from the variable SABR_ and its name in capitals."""

import os
import re

from pydantic import BaseModel, Field, ValidationError, field_validator

from app.machine import usable_cores

PATH_PREFIX = r"(/[\w~-][\w.~-]*){1,20}"


class Settings(BaseModel, frozen=True):
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    workers: int = Field(default=1, ge=1, le=256)
    database_url: str = "sqlite:///jobs.db"
    job_workers: int = Field(default=min(usable_cores(), 4), ge=0, le=256)
    max_queued_jobs: int = Field(default=100, ge=1)
    max_cube_versions: int = Field(default=1000, ge=1)
    job_retention_days: float = Field(default=30.0, gt=0, le=36500)
    worker_timeout_seconds: float = Field(default=10.0, ge=2, le=3600)
    api_keys: frozenset[str] = Field(default=frozenset(), repr=False)
    max_request_seconds: float = Field(default=60.0, gt=0, allow_inf_nan=False)
    max_job_seconds: float = Field(default=86400.0, gt=0, le=1e9)
    max_piece_seconds: float = Field(default=900.0, gt=0, le=1e9)
    max_waiting_requests: int = Field(default=32, ge=0)
    access_log: bool = True
    root_path: str = ""
    cors_origins: tuple[str, ...] = ()
    keep_alive_seconds: int = Field(default=75, ge=1, le=86400)

    @field_validator("root_path")
    @classmethod
    def _a_prefix(cls, path: str) -> str:
        if (path := path.rstrip("/")) and not re.fullmatch(PATH_PREFIX, path, re.ASCII):
            raise ValueError("must be a path such as /sabr")
        return path

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _origins(cls, text: str) -> list[str]:
        origins = [origin.strip().rstrip("/") for origin in text.split(",") if origin.strip()]
        if not all(re.fullmatch(r"\*|https?://[^/\s*]+", origin) for origin in origins):
            raise ValueError("must be * or origins such as https://desk.example, with commas")
        return origins

    @field_validator("api_keys", mode="before")
    @classmethod
    def _listed(cls, text: str) -> set[str]:
        # A list that is set but holds no key must not leave the service open.
        if not (keys := {key.strip() for key in text.split(",")} - {""}):
            raise ValueError("must be keys with commas between them")
        return keys

    @field_validator("database_url")
    @classmethod
    def _known_database(cls, url: str) -> str:
        url = re.sub(r"^postgres(ql)?(\+psycopg2?)?://", "postgresql://", url)
        on_disk = url.startswith("sqlite:///") and url[10:] not in ("", ":memory:")
        if not (on_disk or url.startswith("postgresql://")):
            raise ValueError("must be sqlite:///<file> or postgresql://<server>/<database>")
        if not on_disk:
            from sqlalchemy import exc, make_url  # slow to import

            try:
                port = make_url(url).port or 1
            except (exc.ArgumentError, ValueError):
                port = 0
            if not 0 < port < 65536:
                raise ValueError(
                    "has a port that is no number up to 65535, or an @ in its password"
                )
        return url


def load_settings() -> Settings:
    names = {name: f"SABR_{name.upper()}" for name in Settings.model_fields}
    try:
        return Settings.model_validate(
            {n: os.environ[v] for n, v in names.items() if os.environ.get(v)}
        )
    except ValidationError as error:
        # The values stay out of the message, as some are secrets.
        faults = (f"{names[str(fault['loc'][0])]}: {fault['msg']}" for fault in error.errors())
        raise SystemExit("\n".join(faults)) from None
