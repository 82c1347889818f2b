"""A station on the wire, written by hand."""

import itertools
import re
import socket
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from tests.helpers import end_of
from tests.hj212.helpers import framed
from tests.server.helpers import start
from vocqa.hj212.frames import Stream
from vocqa.server.link.intake import Intake, Line

MN, PW = "010000A8900016F000169DC0", "pw7Qx2"
_serial = itertools.count()


def beijing(**shift):
    return datetime.now(UTC).replace(tzinfo=None) + timedelta(hours=8) + timedelta(**shift)


def frame(cn, area="", qn=None, mn=MN, pw=PW, flag=5, more=""):
    qn = qn or f"{beijing():%Y%m%d%H%M%S}{next(_serial) % 1000:03}"
    return framed(f"QN={qn};ST=22;CN={cn};PW={pw};MN={mn};Flag={flag};{more}CP=&&{area}&&")


def hour(row, items, **header):
    """Row 0 is the hour that ends at 01:00 on 1 June 2025."""
    return frame(2061, f"DataTime={end_of(row - 1):%Y%m%d%H%M%S};{items}", **header)


def field(wire, name):
    return re.search(rb"(?<![A-Za-z])%s=([^;,&]*)" % name.encode(), wire)[1].decode()


def answer(request, *replies, **header):
    return [frame(cn, area, field(request, "QN"), flag=4, **header) for cn, area in replies]


class Wire:
    """One connection to a receiver that has no sockets."""

    def __init__(self, intake=None):
        self.intake, self.line = intake or Intake(), Line("192.0.2.7")

    def send(self, *frames):
        """Returns what comes back."""
        self.intake._dispatched = -float("inf")
        found = self.intake.take([(self.line, Stream().feed(b"".join(frames)))])
        return [reply for line, reply in found if line is self.line]


@contextmanager
def receiver(folder):
    """`vocqa receive` on loopback: its process and its port."""
    process = start(folder, "receive", "--port", 0)
    try:
        while not (found := re.search(r"HJ 212 to 127\.0\.0\.1:(\d+)", line := process.stdout.readline())):
            assert line, process.stderr.read()
        yield process, int(found[1])
    finally:
        process.terminate()
        assert process.communicate()[1] == ""


def connect(port):
    return socket.create_connection(("127.0.0.1", port), 60)


def hj212_port(printed):
    return int(re.search(r"HJ 212 to 127\.0\.0\.1:(\d+)", printed)[1])
