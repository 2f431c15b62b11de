"""The web server: on loopback, for whoever has its token, and with no path that names a user's file."""

import logging
import secrets
import socket
import threading
from collections.abc import Callable
from importlib.resources import files
from typing import Any

from flask import Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException
from werkzeug.serving import make_server

from refrac_fast.core.errors import InputError
from refrac_fast.editor.api import Api
from refrac_fast.editor.session import ChangedOnDisk

LOOPBACK = "127.0.0.1"
# With any port, since the near end of a tunnel may have another than ours.
_HOSTS = (LOOPBACK, "localhost", "[::1]")
_MOST_REQUEST_BYTES = 16 * 2**20
_PAGE = files("refrac_fast.editor.page")
_TYPES = {"js": "text/javascript", "css": "text/css"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Server:
    """Listens from the moment that it is made. Port 0 takes any free one."""

    def __init__(self, api: Api, port: int = 0) -> None:
        token = secrets.token_urlsafe(24)
        # Werkzeug would log every request, and with it the token.
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        try:
            listener = socket.create_server((LOOPBACK, port))
        except OSError as error:
            raise InputError(f"port {port} cannot be used ({error.strerror}); choose another with --port") from None
        with listener:
            self.port = listener.getsockname()[1]
            self._server = make_server(LOOPBACK, self.port, make_app(api, token), threaded=True, fd=listener.fileno())
        self.address = f"http://{LOOPBACK}:{self.port}/?token={token}"

    def serve(self) -> None:
        """Until Ctrl-C, or `stop` from another thread."""
        self._server.serve_forever(poll_interval=0.1)

    def stop(self) -> None:
        self._server.shutdown()


def make_app(api: Api, token: str) -> Flask:
    """The page is at /?token=TOKEN, and all that it asks for is under /TOKEN/."""
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = _MOST_REQUEST_BYTES
    assets = {path.name: path for path in _PAGE.iterdir() if path.name.rpartition(".")[2] in _TYPES}
    one_at_a_time = threading.Lock()

    def answer(method: Callable[..., Any], *arguments: Any) -> Any:
        with one_at_a_time:
            return method(*arguments)

    def existing(number: int) -> int:
        return number if number < len(api.session.spreads) else abort(404)

    @app.before_request
    def admit() -> None:
        host = request.headers.get("Host", "")
        name, _, port = host.rpartition(":")
        if (name if port.isdigit() else host) not in _HOSTS:
            abort(403, "the editor answers only as 127.0.0.1 or localhost; from another machine, use an SSH tunnel")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "the editor answers only its own page")
        given = request.path.split("/")[1] or request.args.get("token", "")
        if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            abort(403, "open the whole address that refrac edit printed, with its token")

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> Response:
        return Response(error.description, error.code, mimetype="text/plain")

    @app.errorhandler(InputError)
    def explain(error: InputError) -> Response:
        return Response(str(error), 409 if isinstance(error, ChangedOnDisk) else 400, mimetype="text/plain")

    @app.get("/")
    def page() -> str:
        return (_PAGE / "index.html").read_text(encoding="utf-8").replace("TOKEN", token)

    @app.get(f"/{token}/page/<name>")
    def asset(name: str) -> Response:
        if name not in assets:
            abort(404)
        return Response(assets[name].read_bytes(), mimetype=_TYPES[name.rpartition(".")[2]])

    @app.get(f"/{token}/api/<any(line, status):what>")
    def about_line(what: str) -> Response:
        return jsonify(answer(getattr(api, what)))

    @app.get(f"/{token}/api/shots/<int:number>/<any(shot, picks):what>")
    def about_shot(number: int, what: str) -> Response:
        return jsonify(answer(getattr(api, what), existing(number)))

    @app.get(f"/{token}/api/shots/<int:number>/samples")
    def samples(number: int) -> Response:
        return Response(answer(api.samples, existing(number)), mimetype="application/octet-stream")

    @app.post(f"/{token}/api/shots/<int:number>/edit")
    def edit(number: int) -> Response:
        return jsonify(answer(api.edit, existing(number), request.get_json()))

    @app.post(f"/{token}/api/<any(undo, redo, save, merge, discard):name>")
    def command(name: str) -> Response:
        return jsonify(answer(api.command, name))

    return app
