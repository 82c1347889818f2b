"""A station whose status is written by hand, and servers on loopback that take notifications."""

import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count

from tests.server.helpers import Caller
from tests.server.link.helpers import Wire, answer, beijing, field, frame
from vocqa.server.jobs import work, work_for
from vocqa.server.ledger.models import Entry
from vocqa.server.operations.watcher import Watcher


class Live:
    def __init__(self):
        self.wire, self.watcher, self.viewer = Wire(), Watcher(), Caller("viewer")
        self._seconds = count(-100)
        self.watcher.tick()

    def status(self, **values):
        """Each is a second after the one before."""
        items = ";".join(f"{name.replace('_', '-')}-Info={value}" for name, value in values.items())
        self.wire.send(frame(3020, f"DataTime={beijing(seconds=next(self._seconds)):%Y%m%d%H%M%S};{items}"))
        self.watcher.tick()

    def after(self, minutes):
        self.watcher._swept = 0
        self.watcher.tick(time.time() + 60 * minutes)

    def settle(self):
        """Lets the jobs run, and the watcher see what they found."""
        work_for(1)
        self.watcher.tick()
        work()
        self.watcher.tick()

    def obey(self, outcome=1):
        """Returns the command that was waiting."""
        (request,) = self.wire.send()
        self.wire.send(*answer(request, (9011, "QnRtn=1"), (9012, f"ExeRtn={outcome}")))
        self.watcher.tick()
        return field(request, "CN"), request.decode().split("&&")[1]

    def alarms(self, *kinds):
        found = self.viewer.get("alarms")["items"]
        return [(each["kind"], each["level"]) for each in found if each["kind"] in kinds or not kinds]

    def actions(self):
        return [(each["name"], each["state"]) for each in self.viewer.get("actions")["items"]]


def steps(action):
    return list(Entry.objects.filter(action=action).order_by("number").values_list("subject", flat=True))


@contextmanager
def receiver(reply=lambda: (200, {"errcode": 0})):
    """Yields its address, and the requests that it gets."""
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            status, content = reply()
            received.append({"path": self.path, "headers": self.headers, "raw": body, "body": json.loads(body)})
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            self.wfile.write(json.dumps(content).encode())

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", received
        finally:
            server.shutdown()
