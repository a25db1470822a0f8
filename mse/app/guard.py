"""Keeping other sites from the page, and the page from other sites."""

from __future__ import annotations

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class Guard:
    """Lets through only the page's own requests, and the user's opening of it.

    The Host shows a site that has pointed its own name at this computer. The Origin, or where a
    browser sends none, Sec-Fetch-Site, shows a site that uses the page's true address.
    """

    def __init__(self, app: ASGIApp, port: int) -> None:
        self._app = app
        self._hosts = {name + _suffix(port) for name in ("127.0.0.1", "localhost")}

    def _allows(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if host not in self._hosts:
            return False
        if scope["type"] == "websocket":
            return headers.get("origin") == f"http://{host}"
        return (
            scope["method"] in ("GET", "HEAD")  # uploads come by the websocket, which has a limit
            and headers.get("origin") in (None, f"http://{host}")
            and headers.get("sec-fetch-site") in (None, "none", "same-origin")
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_policy(Headers(scope=scope)["host"]))
            await send(message)

        if self._allows(scope):
            await self._app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            refusal = "Refused. Copy the address that `mse app` printed into the address bar."
            await PlainTextResponse(refusal, 403)(scope, receive, send)


def _suffix(port: int) -> str:
    return "" if port == 80 else f":{port}"


def _policy(host: str) -> dict[str, str]:
    return {
        "Content-Security-Policy": "default-src 'none'; script-src 'self'; img-src 'self' data:; "
        f"style-src 'self' 'unsafe-inline'; connect-src ws://{host}; base-uri 'none'; "
        "form-action 'none'; frame-ancestors 'none'",
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-cache",
    }
