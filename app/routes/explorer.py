"""The smile explorer's page and its files."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter
from starlette.exceptions import HTTPException
from starlette.responses import FileResponse

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).parents[1] / "explorer"
# Plotly's Python package carries its JavaScript, and is slow to import.
_PLOTLY = (
    Path(str(getattr(find_spec("plotly"), "origin", ""))).parent / "package_data/plotly.min.js"
)
_FILES = {path.name: path for path in [*_FOLDER.iterdir(), _PLOTLY]}
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; frame-ancestors 'none'"  # fmt: skip  # noqa: E501


@router.get("/")
async def page() -> FileResponse:
    return FileResponse(_FILES["index.html"], headers={"Content-Security-Policy": _POLICY})


@router.get("/explorer/{name}")
async def file(name: str) -> FileResponse:
    if name not in _FILES:
        raise HTTPException(404)
    return FileResponse(_FILES[name], headers={"Cache-Control": "no-cache"})
