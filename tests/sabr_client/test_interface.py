"""What `help` and an editor show: real methods, the same in both clients, documented with units."""

import ast
import asyncio
import inspect
import json
import pydoc
import re
import textwrap
from typing import get_args

import httpx
import pytest
from pydantic import BaseModel

import sabr_client
from sabr_client import AsyncClient, Client, schemas


def public_methods(kind):
    return {name for name in vars(kind) if not name.startswith("_")}


METHODS = sorted(public_methods(Client) - {"close"})
CLASSES = [kind for _, kind in inspect.getmembers(sabr_client, inspect.isclass)]
MODELS = [
    kind
    for _, module in inspect.getmembers(schemas, inspect.ismodule)
    for _, kind in inspect.getmembers(module, inspect.isclass)
    if issubclass(kind, BaseModel) and kind.__module__ == module.__name__
]
UNITS = re.compile(r"decimal|years|basis points|seconds|standard deviations|from 0 to 1", re.I)


def code_of(method):
    """Its signature, docstring and body, whatever the layout."""
    return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(method))))


def holds_floats(annotation):
    return annotation is float or any(map(holds_floats, get_args(annotation)))


def test_both_clients_have_the_same_methods():
    assert public_methods(AsyncClient) - {"aclose"} == set(METHODS)
    assert code_of(AsyncClient.__init__).replace("Async", "") == code_of(Client.__init__)


@pytest.mark.parametrize("name", METHODS)
def test_an_async_method_is_the_plain_one_awaited(name):
    awaited = re.sub(r"-> (.*):\n", r"-> Pending[\1]:\n", code_of(getattr(Client, name)), count=1)
    assert code_of(getattr(AsyncClient, name)) == awaited


def test_an_async_request_is_read_at_the_call():
    sent, request = [], {}

    def answer(call):
        sent.append(json.loads(call.content)["forward"])
        return httpx.Response(422)

    async def ask():
        client, calls = AsyncClient(transport=httpx.MockTransport(answer)), []
        for forward in (1, 2):
            request["forward"] = forward
            calls.append(client.price(request))
        await asyncio.gather(*calls, return_exceptions=True)

    asyncio.run(ask())
    assert sorted(sent) == [1, 2]


@pytest.mark.parametrize("kind", [Client, AsyncClient])
def test_help_shows_signatures_and_docstrings(kind):
    for subject in (kind, kind.price, kind().price):
        page = pydoc.render_doc(subject, renderer=pydoc.plaintext)
        assert re.search(r"price\((self, )?request: .*PriceRequest.*\) -> .*PriceResponse", page)
        assert "Time values, prices and vols" in page
    parameters = inspect.signature(kind().wait_for_job).parameters
    assert list(parameters) == ["job_id", "timeout", "on_progress"]


def test_every_public_name_has_a_docstring_of_its_own():
    named = {kind.__name__: kind for kind in CLASSES + MODELS}
    named |= {
        f"{kind.__name__}.{name}": member
        for kind in CLASSES + MODELS
        for name, member in vars(kind).items()
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property))
    }
    assert {"RefusedError", "AsyncClient.price", "PriceResponse"} <= named.keys()
    assert [name for name, member in named.items() if not member.__doc__] == []


def test_every_model_with_quantities_gives_their_units():
    silent = [
        model.__name__
        for model in MODELS
        if any(holds_floats(field.annotation) for field in model.model_fields.values())
        and not UNITS.search(model.__doc__)
    ]
    assert silent == []


@pytest.mark.parametrize("name", METHODS)
def test_every_method_that_takes_quantities_gives_their_units(name):
    method = getattr(Client, name)
    takes_quantities = {"request", "data", "timeout"} & inspect.signature(method).parameters.keys()
    assert not takes_quantities or UNITS.search(method.__doc__)
