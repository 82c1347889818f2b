"""A process beside the server, for the jobs or for the watch. It goes on until its parent's pipe closes."""

import os
import sys
import threading
import time
from pathlib import Path

from vocqa.errors import InputError
from vocqa.server.logs import surviving
from vocqa.server.store import open_store

_POLL_SECONDS = 0.5


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main(folder: str, role: str) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        open_store(Path(folder))
    except InputError as error:  # its parent starts it again
        sys.exit(str(error))
    if role == "watch":
        from vocqa.server.operations.watcher import watch_forever

        watch_forever()
    from vocqa.server.chromatograms.folders import scan_forever
    from vocqa.server.jobs import work
    from vocqa.server.link.forwarding import forward_forever

    if sys.platform != "win32":
        os.nice(10)  # pages and stations come first
    for forever in (forward_forever, scan_forever):
        threading.Thread(target=forever, daemon=True).start()
    while True:
        with surviving("the jobs"):
            work()
        time.sleep(_POLL_SECONDS)


if __name__ == "__main__":
    main(*sys.argv[1:])
