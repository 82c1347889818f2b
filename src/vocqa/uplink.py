"""A station's end of an HJ 212 connection, for the simulated station and for forwarding."""

import socket
import time
from collections import deque
from collections.abc import Callable

from vocqa.errors import os_reason
from vocqa.hj212.exchanges import Exchange, Party
from vocqa.hj212.frames import FrameError, Stream
from vocqa.hj212.packets import Packet
from vocqa.i18n import Text


def why_down(error: OSError) -> Text:
    reasons = {
        TimeoutError: Text("no acknowledgement came; check the address, the MN, the password and the key"),
        PermissionError: Text("the platform refused the data"),
        ConnectionRefusedError: Text("nothing listens at that address"),
        ConnectionError: Text("the connection was closed"),
    }
    return next((text for kind, text in reasons.items() if isinstance(error, kind)), os_reason(error))


class Uplink:
    """Every method raises OSError once the link is down."""

    def __init__(self, host: str, port: int, party: Party, timeout: float = 10, retries: int = 3) -> None:
        self.party, self.timeout, self.retries = party, timeout, retries
        self.requests: deque[Packet] = deque(maxlen=100)  # from the platform, to be answered
        self.tamper: Callable[[bytes], bytes] = bytes
        self._stream = Stream()
        self._socket = socket.create_connection((host, port), timeout)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        self._socket.close()

    def send(self, packet: Packet) -> None:
        self._socket.settimeout(self.timeout)
        self._socket.sendall(self.tamper(self.party.from_station(packet)))

    def listen(self, seconds: float) -> list[Packet]:
        """Waits until something arrives. Returns the replies, and keeps the requests."""
        self._socket.settimeout(max(seconds, 0.001))
        try:
            data = self._socket.recv(16384)
        except TimeoutError:
            return []
        if not data:
            raise ConnectionResetError
        replies: list[Packet] = []
        for frame in self._stream.feed(data):
            try:
                if not isinstance(frame, FrameError):
                    keys = [self.party.key] if self.party.key and frame.head.cn == "1014" else []
                    packet = frame.open(self.party.crc, keys).packet
                    (replies if packet.cn.startswith("9") else self.requests).append(packet)
            except FrameError:
                continue  # as if it had been lost
        return replies

    def deliver(self, packet: Packet) -> None:
        """Returns when it is acknowledged."""
        exchange = Exchange(packet, self.timeout, self.retries)
        while not exchange.outcome:
            if exchange.is_to_send(time.monotonic()):
                self.send(packet)
            for reply in self.listen(exchange.deadline - time.monotonic()):
                exchange.take(reply, time.monotonic())
        if exchange.outcome != "done":
            raise TimeoutError if exchange.outcome == "no-answer" else PermissionError
