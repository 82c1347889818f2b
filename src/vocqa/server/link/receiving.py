"""The receiver's sockets, with the limits that keep one connection from disturbing the others."""

import asyncio
import contextlib
import socket
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from django.db import connections

from vocqa.hj212.frames import FrameError, Stream
from vocqa.i18n import Text
from vocqa.server.link.intake import MOST_STRIKES, Arrival, Intake, Line
from vocqa.server.logs import log_failure

# docs/hj212.md states these.
STRANGER_SECONDS, SILENT_SECONDS, FRAME_SECONDS, WRITE_SECONDS = 120.0, 75 * 60.0, 60.0, 30.0
MOST_CONNECTIONS, MOST_JUNK_BYTES = 5000, 2**20
_CHUNK, _TICK_SECONDS, _SPARE_FILES = 16384, 0.25, 128


def _most_connections() -> int:
    if sys.platform == "win32":
        return MOST_CONNECTIONS
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = MOST_CONNECTIONS + 1024
    if 0 <= soft < wanted:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted if hard < 0 else min(wanted, hard), hard))
    allowed = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return MOST_CONNECTIONS if allowed < 0 else min(MOST_CONNECTIONS, allowed - _SPARE_FILES)


class _Receiver:
    def __init__(self, stopping: threading.Event) -> None:
        self._stopping, self._most = stopping, _most_connections()
        self._writers: dict[Line, asyncio.StreamWriter] = {}
        self._arrivals: list[tuple[Line, list[Arrival]]] = []
        self._closed: list[Line] = []
        self._has_news, self._stored = asyncio.Event(), asyncio.Event()

    async def run(self, listener: socket.socket) -> None:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 * _CHUNK)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        server = await asyncio.start_server(self._connected, sock=listener, limit=_CHUNK, backlog=4096)
        intake, loop = Intake(), asyncio.get_running_loop()
        with contextlib.closing(server), ThreadPoolExecutor(1) as thread:
            while not self._stopping.is_set():
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._has_news.wait(), _TICK_SECONDS)
                self._has_news.clear()
                arrivals, closed, stored = self._arrivals, self._closed, self._stored
                self._arrivals, self._closed, self._stored = [], [], asyncio.Event()
                try:
                    for line, reply in await loop.run_in_executor(thread, intake.take, arrivals, closed):
                        if (writer := self._writers.get(line)) and not writer.is_closing():
                            writer.write(reply)
                except Exception as error:  # nothing was acknowledged, so the stations will send it again
                    log_failure("storing frames", error)
                    await asyncio.sleep(1)
                stored.set()
            thread.submit(intake.take, (), [*self._writers, *self._closed])
            thread.submit(connections.close_all)

    async def _connected(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._writers) >= self._most:
            # The oldest connection that never gave a password makes room.
            if not (stranger := next((line for line in self._writers if not line.admitted), None)):
                writer.transport.abort()
                return
            self._writers.pop(stranger).transport.abort()
        line = Line(str((writer.get_extra_info("peername") or ("",))[0]))
        self._writers[line] = writer
        try:
            if reason := await self._converse(line, reader, writer):
                await self._hand_over(line, [FrameError("closed", reason)])
            writer.close()
            await asyncio.wait_for(writer.wait_closed(), WRITE_SECONDS)
        except (OSError, asyncio.CancelledError):
            pass
        finally:
            writer.transport.abort()
            self._writers.pop(line, None)
            self._closed.append(line)

    async def _hand_over(self, line: Line, found: list[Arrival]) -> None:
        """No more is read from a connection until this is stored, which bounds what it can make us hold."""
        self._arrivals.append((line, found))
        self._has_news.set()
        await self._stored.wait()

    async def _converse(self, line: Line, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> Text | None:
        """Returns why vocqa ends it, if it does."""
        stream, now = Stream(), asyncio.get_running_loop().time
        deadline, begun, junk = now() + STRANGER_SECONDS, 0.0, 0
        while True:
            try:
                async with asyncio.timeout_at(min(deadline, begun + FRAME_SECONDS) if stream.pending else deadline):
                    data = await reader.read(_CHUNK)
            except TimeoutError:
                return Text("vocqa closed a connection that was silent, or too slow to finish a frame.")
            admitted, was_pending = line.admitted, bool(stream.pending)
            if found := stream.feed(data, is_last=not data):
                await self._hand_over(line, found)
            if not data:
                return None
            begun, junk = begun if was_pending and not found else now(), junk + len(data)
            if line.admitted > admitted:
                deadline, junk = now() + SILENT_SECONDS, 0
            if junk > MOST_JUNK_BYTES or line.strikes >= MOST_STRIKES:
                line.strikes = 0
                return Text("vocqa closed a connection that kept sending what it refuses.")
            async with asyncio.timeout(WRITE_SECONDS):
                await writer.drain()
            await asyncio.sleep(0)  # a sender whose bytes are always ready must not keep the loop to itself


@contextlib.contextmanager
def receiving(listener: socket.socket) -> Iterator[threading.Thread]:
    """Receives in a thread of its own, until the block ends."""
    stopping = threading.Event()
    thread = threading.Thread(target=lambda: asyncio.run(_Receiver(stopping).run(listener)), daemon=True)
    thread.start()
    try:
        yield thread
    finally:
        stopping.set()
        thread.join(10)
