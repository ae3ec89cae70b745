"""Another service, with `app` and `schemas` packages of its own, that calls ours."""

import json
import subprocess

_MAIN = """
import asyncio, json, sys

import app, schemas
from sabr_client import AsyncClient, Client
from sabr_client.schemas.examples import SMILE


async def price_async():
    async with AsyncClient(sys.argv[1], trust_env=False) as client:
        return await client.price(SMILE)


with Client(sys.argv[1], trust_env=False) as client:
    priced = client.price(SMILE)
assert priced == asyncio.run(price_async())
assert app.OWNER == schemas.OWNER == "caller"
assert not {"fastapi", "numpy", "pricing"} & set(sys.modules)
print(json.dumps(priced.normal_vols))
"""


def price_as_a_caller(python, folder, url):
    """The example smile's normal vols, as such a project in `folder` gets them from `url`."""
    for package in ("app", "schemas"):
        (folder / package).mkdir()
        (folder / package / "__init__.py").write_text('OWNER = "caller"\n')
    (folder / "app/main.py").write_text(_MAIN)
    command = [python, "-m", "app.main", url]
    return json.loads(subprocess.check_output(command, cwd=folder, timeout=120))
