"""A real Dask scheduler and workers, on loopback."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager


@contextmanager
def cluster_in(folder, workers=2):
    """Its address, and its workers' processes. They share no folder with their client but the temporary one."""

    def start(program, *arguments):
        options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *map(str, arguments), *options]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", 0, "--scheduler-file", file := folder / "scheduler.json")]
    try:
        while not (file.exists() and file.read_text().endswith("}")):
            assert processes[0].poll() is None, "the scheduler did not start"
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]
        processes += [start("worker", address, "--no-nanny", "--nthreads", 1) for _each in range(workers)]
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()
