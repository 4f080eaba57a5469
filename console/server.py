"""The console's HTTP server. A link holds the key to one role, and nothing is served without a key."""

from __future__ import annotations

import asyncio
import contextlib
import re
import secrets
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, Self

import uvicorn
from starlette.requests import ClientDisconnect, HTTPConnection, Request
from starlette.responses import RedirectResponse, Response
from starlette.types import Receive, Scope, Send
from starlette.websockets import WebSocket, WebSocketDisconnect

from ..grid.errors import GridloopError, InputError
from ..protocols.mqtt.messages import decode, encode
from ..protocols.transport.listeners import endpoint, listen
from ..scenarios import Rig, Summary
from .api import ROUTES, Api, Download, NotYetError
from .control_room import ControlRoom, Role

USUAL_PORT = 8420
MAX_BODY_BYTES = 256_000
MAX_CONNECTIONS = 256
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_SECURITY_HEADERS = {
    "content-security-policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "cross-origin-resource-policy": "same-origin",
    "cross-origin-opener-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


class Console:
    """Serves the control room of a rig to browsers. `links` has the address for each role.

    Use it as `async with Console(rig) as console, rig:` and then `await console.run()`.

    A port of 0 is any free one; None is the usual one if that is free. A `drill` has a briefing and a debrief. With
    `wait`, it starts when someone begins it on a page, and its debrief stays until the rig is stopped.
    """

    def __init__(self, rig: Rig, port: int | None = None, *, drill: bool = False, wait: bool = False) -> None:
        self._room = ControlRoom(rig, is_drill=drill)
        self._port = port
        self._wait = wait and drill
        self._api = Api(self._room)
        self._keys = {role: secrets.token_urlsafe(18) for role in self._room.roles}
        self._is_ready = asyncio.Event()
        self.links: dict[str, str] = {}

    async def __aenter__(self) -> Self:
        access = self._room.rig.options.access
        sockets = listen("console", self._port, USUAL_PORT, host=access.host)
        address = endpoint(access.local_client_host, sockets[0].getsockname()[1])
        self.links = {role.value: f"http://{address}/{key}/" for role, key in self._keys.items()}
        config = uvicorn.Config(
            self._serve,
            interface="asgi3",
            ws="wsproto",
            ws_max_size=MAX_BODY_BYTES,
            ws_per_message_deflate=False,
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            limit_concurrency=MAX_CONNECTIONS,
            timeout_graceful_shutdown=1,
        )
        self._server = _Server(config)
        self._serving = asyncio.create_task(self._server.serve(sockets))
        return self

    async def __aexit__(self, *_: object) -> None:
        self._server.should_exit = True
        self._is_ready.set()
        await self._serving

    async def run(self, on_end: Callable[[Summary], None] = lambda _: None) -> Summary:
        """Run the rig to its end and return the summary, in place of `Rig.run`.

        `on_end` is called when a drill has ended and the console stays for its debrief.
        """
        await self._room.prepare(self._wait)
        self._is_ready.set()
        return await self._room.run(self._wait, on_end)

    async def _serve(self, scope: Scope, receive: Receive, send: Send) -> None:
        with contextlib.suppress(ClientDisconnect, WebSocketDisconnect):
            if scope["type"] == "websocket":
                return await self._stream_frames(WebSocket(scope, receive, send))
            response = await self._respond(Request(scope, receive))
            response.headers.update(_SECURITY_HEADERS)
            await response(scope, receive, send)

    def _role_of_key(self, key: str) -> Role | None:
        offered = key.encode(errors="replace")
        for role, role_key in self._keys.items():
            if secrets.compare_digest(role_key.encode(), offered):
                return role
        return None

    async def _stream_frames(self, socket: WebSocket) -> None:
        """Answer each message on a WebSocket with a frame. This costs both ends a fraction of what requests would."""
        key, _, path = socket.scope["path"].removeprefix("/").partition("/")
        role = self._role_of_key(key)
        if role is None or path != "api/frame" or _is_cross_origin(socket):
            return await socket.close()
        await socket.accept()
        await self._is_ready.wait()
        with contextlib.suppress(GridloopError):
            while text := (await socket.receive()).get("text"):
                frame = await self._api.answer(ROUTES["frame"], role, decode(text.encode()))
                await socket.send({"type": "websocket.send", "bytes": frame})

    async def _respond(self, request: Request) -> Response:
        key, slash, path = request.scope["path"].removeprefix("/").partition("/")
        role = self._role_of_key(key)
        if role is None:
            return _text_response(404, "Open the whole link that gridloop has printed. Each run has new links.")
        if not slash:
            return RedirectResponse(f"/{key}/")
        if path.startswith("api/"):
            return await self._call_api(request, role, path.removeprefix("api/"))
        file_name = path or "index.html"
        content = _static_files().get(file_name)
        if content is None:
            return _text_response(404, "There is no such page.")
        return Response(content, media_type=_MEDIA_TYPES[Path(file_name).suffix])

    async def _call_api(self, request: Request, role: Role, name: str) -> Response:
        """Answer a request to the API. A refusal is an answer like any other, with `ok` false and the reason."""
        route = ROUTES.get(name)
        if route is None:
            return _text_response(404, "There is no such route.")
        if role not in route.roles:
            return _text_response(403, "Only the instructor may do that.")
        if request.method != route.method:
            return _text_response(405, f"It takes {route.method}.")
        if _is_cross_origin(request):
            return _text_response(
                403, "Requests are taken only from the console's own pages, and commands only as JSON."
            )
        await self._is_ready.wait()
        if self._server.should_exit:
            return _text_response(503, "The run has ended.")
        try:
            arguments = await _json_body(request) if route.method == "POST" else dict(request.query_params)
            answer = await self._api.answer(route, role, arguments)
        except NotYetError as error:
            return _text_response(403, str(error))
        except GridloopError as error:
            return _json_response({"ok": False, "error": str(error)})
        if isinstance(answer, Download):
            disposition = f'attachment; filename="{re.sub(r"[^A-Za-z0-9_.-]", "_", answer.name)}"'
            return Response(answer.text, headers={"content-disposition": disposition}, media_type="application/yaml")
        if isinstance(answer, bytes):
            return Response(answer, media_type="application/json" if name == "model" else "application/octet-stream")
        fields = answer if isinstance(answer, dict) else {}
        return _json_response({"ok": True, **fields})


class _Server(uvicorn.Server):
    """A uvicorn server that leaves signals to the run."""

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield


def _is_cross_origin(request: HTTPConnection) -> bool:
    """Return whether a request may come from another site's page.

    A browser says where a request comes from, and lets no other site send JSON without asking first.
    """
    headers = request.headers
    origin = headers.get("origin")
    host = headers.get("host")
    is_json = headers.get("content-type", "").partition(";")[0].strip().lower() == "application/json"
    return (
        headers.get("sec-fetch-site", "none") not in ("same-origin", "none")
        or origin not in (None, f"http://{host}", f"https://{host}")
        or (request.scope.get("method") == "POST" and not is_json)
    )


async def _json_body(request: Request) -> dict[str, Any]:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > MAX_BODY_BYTES:
            raise InputError(f"a request is at most {MAX_BODY_BYTES} bytes")
    return decode(body or b"{}")


def _text_response(status: int, text: str) -> Response:
    return Response(text + "\n", status, media_type="text/plain")


def _json_response(fields: dict[str, Any]) -> Response:
    return Response(encode(fields), media_type="application/json")


@cache
def _static_files() -> dict[str, bytes]:
    """Return the content of each file that may be served, by its path in a link."""
    root = Path(__file__).with_name("static")
    return {
        path.relative_to(root).as_posix(): path.read_bytes() for path in root.rglob("*") if path.suffix in _MEDIA_TYPES
    }
