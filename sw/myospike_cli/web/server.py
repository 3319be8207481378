"""The studio's server. It listens on loopback, and answers only its own page."""

import asyncio
import secrets
import socket
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import resources

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from myospike.app import stopping
from myospike.base.errors import MyospikeError
from myospike_cli import output
from myospike_cli.web import orders
from myospike_cli.web.engine import FRAME_S, Engine
from myospike_cli.web.folder import TakenError

_LOOPBACK = "127.0.0.1"
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@contextmanager
def listening(port: int) -> Iterator[socket.socket]:
    """Takes the port before any device is opened."""
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise MyospikeError(
            f"Cannot listen on port {port}: {error.strerror}. Choose another --listen."
        ) from error
    with listener:
        yield listener


class _Site:
    """Every address starts with the token, so another program or page cannot guess one."""

    def __init__(self, engine: Engine, port: int) -> None:
        self._engine, self._token = engine, secrets.token_urlsafe(24)
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")}
        self.address = f"http://{_LOOPBACK}:{port}/{self._token}/"
        self._views: dict[int, str] = {}  # what each tab last said that it shows
        static = resources.files(__package__) / "static"
        self._files = {file.name: file.read_bytes() for file in static.iterdir()}
        self.app = web.Application(middlewares=[self._guard], client_max_size=1 << 16)
        self.app.router.add_get(f"/{self._token}/frames", self._frames)
        self.app.router.add_post(f"/{self._token}/orders", self._order)
        self.app.router.add_get(f"/{self._token}/{{name:[a-z.]*}}", self._file)

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host, token = request.headers.get("Host"), request.path.split("/")[1:2] or [""]
        if (
            host not in self._hosts
            or request.headers.get("Origin", f"http://{host}") != f"http://{host}"
            or not secrets.compare_digest(token[0].encode(errors="replace"), self._token.encode())
        ):
            raise web.HTTPForbidden(text="Open the address that `myospike studio` printed.")
        return await handler(request)

    async def _file(self, request: web.Request) -> web.Response:
        if (name := request.match_info["name"] or "index.html") not in self._files:
            raise web.HTTPNotFound
        kind = _TYPES[name.rpartition(".")[2]]
        body = self._files[name]
        return web.Response(body=body, content_type=kind, charset="utf-8", headers=_HEADERS)

    async def _order(self, request: web.Request) -> web.Response:
        try:
            order = msgspec.json.decode(await request.read(), type=orders.Order)
            message, status = await asyncio.wrap_future(self._engine.ask(order)), 200
        except (msgspec.DecodeError, UnicodeError) as error:
            message, status = f"The studio cannot do that: {error}.", 400
        except MyospikeError as error:
            message, status = str(error), 409 if isinstance(error, TakenError) else 422
        return web.json_response({"message": message}, status=status, headers=_HEADERS)

    async def _frames(self, request: web.Request) -> web.WebSocketResponse:
        tab = web.WebSocketResponse(compress=False, timeout=0.2)
        await tab.prepare(request)
        sending = asyncio.create_task(self._send(tab))
        try:
            async for message in tab:
                self._views[id(tab)] = str(message.data)
                self._engine.seen = {*self._views.values()}
        finally:
            sending.cancel()
            if self._views.pop(id(tab), None):
                self._engine.seen = {*self._views.values()}
        return tab

    async def _send(self, tab: web.WebSocketResponse) -> None:
        """Sends the frames that the tab has not had, as far as they are still kept."""
        sent = 0
        with suppress(ConnectionError):
            while True:
                if new := [frame for frame in self._engine.frames.copy() if frame[0] > sent]:
                    sent = new[-1][0]
                    await tab.send_str(f"[{','.join(text for _, text in new)}]")
                await asyncio.sleep(FRAME_S / 2)


def serve(engine: Engine, listener: socket.socket, *, browser: bool) -> None:
    """Serves the page until Ctrl-C."""
    with stopping.deferred():
        asyncio.run(_serve(engine, listener, browser))


async def _serve(engine: Engine, listener: socket.socket, browser: bool) -> None:
    site = _Site(engine, listener.getsockname()[1])
    runner = web.AppRunner(site.app, access_log=None, shutdown_timeout=0.2)
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        print(site.address, flush=True)
        output.notify("The studio is at that address. Ctrl-C ends it.")
        if browser:  # a browser in the terminal would not return
            threading.Thread(target=webbrowser.open, args=[site.address], daemon=True).start()
        await asyncio.to_thread(engine.run, stopping.asked)
    finally:
        await runner.cleanup()
