"""The client works beside a caller's packages, and under the service's names for it."""

import importlib
import pickle
import pkgutil
import sys

import pytest

import app
import app.client
import sabr_client
import schemas
from sabr_client.schemas.examples import SMILE
from tests.caller import price_as_a_caller


def test_works_beside_a_callers_own_app_and_schemas(service, tmp_path):
    vols = price_as_a_caller(sys.executable, tmp_path, str(service.base_url))
    assert vols == service.post("/v1/price", json=SMILE).json()["normal_vols"]


@pytest.mark.parametrize("name", app.client.__all__)
def test_app_client_has_the_same_classes(name):
    assert getattr(app.client, name) is getattr(sabr_client, name)


@pytest.mark.parametrize(
    "name", [module.name for module in pkgutil.iter_modules(sabr_client.schemas.__path__)]
)
def test_schemas_has_the_same_objects(name):
    defined, alias = getattr(sabr_client.schemas, name), importlib.import_module(f"schemas.{name}")
    public = [key for key in vars(defined) if not key.startswith("_")]
    assert [key for key in public if getattr(alias, key) is not getattr(defined, key)] == []


def test_a_pickle_that_names_schemas_still_loads():
    assert pickle.loads(b"cschemas.prices\nPriceResponse\n.") is schemas.prices.PriceResponse


def test_the_client_has_the_services_version():
    assert sabr_client.__version__ == app.__version__
