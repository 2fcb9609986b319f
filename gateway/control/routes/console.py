"""The console's files. They need no token, since they hold nothing of the venue."""

from functools import cache
from pathlib import Path
from typing import Final

from fastapi import APIRouter, Response

from gateway.control.errors import ApiError

router = APIRouter(include_in_schema=False)

_FOLDER: Final = Path(__file__).parents[2] / "console"
# Stated here, because on Windows the registry decides what `mimetypes` says.
_TYPES: Final = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
# Trusted Types make the browser itself refuse to turn a string into markup.
_POLICY: Final = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)


@router.get("/")
async def console() -> Response:
    return await console_file("index.html")


@router.get("/console/{name:path}")
async def console_file(name: str) -> Response:
    path = _files().get(name)
    if path is None:
        raise ApiError(404, "not_found", "the console has no such file")
    headers = {"content-security-policy": _POLICY}
    return Response(path.read_bytes(), headers=headers, media_type=_TYPES[path.suffix])


@cache
def _files() -> dict[str, Path]:
    paths = (path for path in _FOLDER.rglob("*") if path.suffix in _TYPES)
    return {path.relative_to(_FOLDER).as_posix(): path for path in paths}
