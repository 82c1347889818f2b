"""Runs the web server and the receiver, and beside them the processes for the jobs and the watch."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Awaitable, Callable, Iterator
from typing import Any

import uvicorn
from django.conf import settings
from django.core.asgi import get_asgi_application
from django.db import connection

from vocqa.errors import InputError
from vocqa.i18n import Text, language
from vocqa.server.refusals import too_large
from vocqa.spreading import KEEP_MEMORY, ONE_THREAD, cores

Message = dict[str, Any]
Application = Callable[..., Awaitable[None]]


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError, TypeError) as error:
        cause = Text("vocqa cannot listen there ({reason}). Choose another port or address.", reason=error)
        raise InputError(cause, f"{host}:{port}") from None


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _bounded(application: Application) -> Application:
    """Django takes in a whole body before it looks at its size. This one takes in no more than the limit."""

    async def bounded(
        scope: Message, receive: Callable[[], Awaitable[Message]], send: Callable[[Message], Awaitable[None]]
    ) -> None:
        size, most = 0, settings.MOST_UPLOAD_BYTES

        async def counted() -> Message:
            nonlocal size
            message = await receive()
            if (size := size + len(message.get("body", b""))) <= most:
                return message
            with language(settings.DEFAULT_LANGUAGE):
                body = json.dumps({"error": str(too_large(most))}).encode()
            headers = [(b"content-type", b"application/json"), (b"content-length", b"%d" % len(body))]
            await send({"type": "http.response.start", "status": 413, "headers": headers})
            await send({"type": "http.response.body", "body": body})
            return {"type": "http.disconnect"}

        await application(scope, counted, send)

    return bounded


@contextlib.contextmanager
def _workers(jobs: int | None) -> Iterator[None]:
    """Each is started again if it dies, and ends with this process, however that ends.

    The watch has a process of its own, so that no audit delays an alarm.
    """
    stopping = threading.Event()
    jobs = (1 if connection.vendor == "sqlite" else min(cores(), 8)) if jobs is None else jobs
    environment = (ONE_THREAD if jobs > 1 else {}) | KEEP_MEMORY | dict(os.environ)

    def supervise(role: str) -> None:
        while not stopping.is_set():
            command = [sys.executable, "-m", "vocqa.server.worker", str(settings.DATA), role]
            process = subprocess.Popen(
                command, stdin=subprocess.PIPE, env=environment, start_new_session=os.name == "posix"
            )
            while not stopping.wait(1) and process.poll() is None:
                pass
            process.communicate()

    threads = [threading.Thread(target=supervise, args=[role], daemon=True) for role in ["jobs"] * jobs + ["watch"]]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        for thread in threads:
            thread.join(10)


def receive(listener: socket.socket | None, jobs: int | None) -> None:
    """Without a listener, only the processes beside it run."""
    from vocqa.server.link.receiving import receiving

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), _workers(jobs), contextlib.ExitStack() as stack:
        thread = stack.enter_context(receiving(listener)) if listener else threading.current_thread()
        while thread.is_alive():
            time.sleep(1)


def serve(listener: socket.socket, stations: socket.socket | None, default_language: str, jobs: int | None) -> None:
    from vocqa.server.link.receiving import receiving

    settings.DEFAULT_LANGUAGE = default_language
    if listener.getsockname()[0] not in ("127.0.0.1", "::1"):
        settings.ALLOWED_HOSTS = ["*"]
    if names := os.environ.get("VOCQA_HOSTS"):
        settings.ALLOWED_HOSTS = [name.strip() for name in names.split(",")]
    warnings.filterwarnings("ignore", "StreamingHttpResponse must consume")  # WhiteNoise's files are small enough
    config = uvicorn.Config(
        _bounded(get_asgi_application()),
        lifespan="off",
        log_config=None,
        server_header=False,
        timeout_graceful_shutdown=5,
    )
    import vocqa.server.urls  # noqa: F401  # now, or the first request would wait for it

    with _workers(jobs), receiving(stations) if stations else contextlib.nullcontext():
        uvicorn.Server(config).run([listener])
