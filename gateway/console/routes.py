"""Serves the page. It holds no secret and no data, so it needs no token."""

from hashlib import sha256
from pathlib import Path

from fastapi import APIRouter, Request, Response

from gateway.records.refusal import Refusal

PAGE = Path(__file__).with_name("page")

# Trusted Types with no policy makes the browser refuse every way of turning a string into markup.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
# Not left to the machine's own table, which on Windows may call JavaScript plain text.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}


def console_routes() -> APIRouter:
    """The files are read now, so a request never touches the disk or names a path on it."""
    router = APIRouter(include_in_schema=False)
    files = {
        path.relative_to(PAGE).as_posix(): (path.read_bytes(), _MEDIA_TYPES[path.suffix])
        for path in PAGE.rglob("*")
        if path.suffix in _MEDIA_TYPES
    }

    @router.get("/")
    async def read_page(request: Request) -> Response:
        return await read_file(request, "index.html")

    @router.get("/console/{name:path}")
    async def read_file(request: Request, name: str) -> Response:
        if name not in files:
            raise Refusal.not_found("such part of the console")
        content, media_type = files[name]
        headers = {
            "Content-Security-Policy": POLICY,
            "Referrer-Policy": "no-referrer",
            # The browser asks each time, so that an upgrade never mixes old and new modules.
            "Cache-Control": "no-cache",
            "ETag": f'"{sha256(content).hexdigest()[:16]}"',
        }
        if request.headers.get("If-None-Match") == headers["ETag"]:
            return Response(status_code=304, headers=headers)
        return Response(content, headers=headers, media_type=media_type)

    return router
