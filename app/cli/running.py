"""What every command does: take its options, and ask this process or a service."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_type_hints

import click
import orjson

import sabr_client
from app.cli.output import Output
from sabr_client import SabrError
from sabr_client.errors import describe
from schemas.common import ErrorDetail
from schemas.models import PartialModel

Json = dict[str, Any]


class Run(NamedTuple):
    """`given` are the user's options, other than those of the output and of the service."""

    output: Output
    client: "sabr_client.Client | None"
    given: Json

    def ask(self, route: str, request: Json) -> Json:
        """`route` is the name of the client's method. Without a service, `cube` is a file."""
        # The routes take only names, and SABR_URL may be set for other commands.
        if self.client and not os.path.isfile(str(request.get("cube", ""))):
            return dict(getattr(self.client, route)(request).model_dump(exclude_unset=True))
        return _ask_here(route, request)


@contextmanager
def running(options: Json) -> Iterator[Run]:
    output = Output(options.pop("as_json"), options.pop("out"), options.pop("plot", None))
    url, key = options.pop("url"), options.pop("api_key")
    if url and not url.startswith(("http://", "https://")):
        raise click.BadParameter("must start with http:// or https://", param_hint="--url")
    client = sabr_client.Client(url, api_key=key, retries=3) if url else None
    if options.pop("rebase", False):
        options["match_atm"] = "rebase"
    try:
        yield Run(output, client, {n: x for n, x in options.items() if x not in (None, ())})
    except (SabrError, OSError, ImportError) as error:
        raise click.ClickException(str(error)) from None
    except click.ClickException:
        raise
    except Exception as error:
        from app.http.errors import ServiceError, as_refusal
        from pricing import PricingError

        if not isinstance(error, ServiceError | PricingError):
            raise
        refusal = as_refusal(error)
        raise click.ClickException(describe([ErrorDetail(**d) for d in refusal.details])) from None
    finally:
        if client:
            client.close()


def is_json(data: bytes) -> bool:
    return data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def read_json(data: bytes) -> Json:
    try:
        request = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise click.ClickException(f"The file is not valid JSON: {error}.") from None
    if not (isinstance(request, dict) and isinstance(request.get("model", {}), dict)):
        raise click.ClickException("The file must hold a JSON object, with the model as another.")
    return request


def merged(request: Json, given: Json) -> Json:
    """The options win, and those of the model go into it."""
    model = request.get("model", {}) | {
        n: x for n, x in given.items() if n in PartialModel.model_fields
    }
    found = request | {name: value for name, value in given.items() if name not in model}
    if isinstance(found.get("expiry"), str) and "cube" not in found:
        from pricing.core.periods import checked_years

        found["expiry"] = checked_years(found["expiry"], "expiry")
    return found | ({"model": model} if model else {})


def _ask_here(name: str, request: Json) -> Json:
    from fastapi.routing import APIRoute

    from app.http.held import Held, LoadedCube
    from app.http.wire import to_json, validate
    from app.http.work import schema_for
    from app.routes import calibration, prices, risk

    routes = [route for module in (prices, calibration, risk) for route in module.router.routes]
    endpoint = next(r.endpoint for r in routes if isinstance(r, APIRoute) and r.name == name)
    hints, cubes = get_type_hints(endpoint), {}
    if path := request.get("cube"):
        document = orjson.dumps(read_json(Path(str(path)).read_bytes())).decode()
        cubes, request = {"file": Held(LoadedCube(str(path), document))}, request | {"cube": "file"}
    schema = schema_for(request, *get_args(hints["request"]) or (hints["request"],))
    work = endpoint(validate(schema, request), *[cubes] * ("cubes" in hints))
    return dict(orjson.loads(to_json(work.run())))
