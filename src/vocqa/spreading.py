"""Runs one function on many tasks: in processes of this machine, or on a Dask cluster."""

import logging
import os
import re
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from itertools import islice
from multiprocessing import get_context, parent_process
from typing import Any, TypeVar

from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.version import __version__

Key = TypeVar("Key")
Result = TypeVar("Result")
# Processes that each start a thread for every core only get in one another's way.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
# glibc would give each large array back to the system, and fault the next one in: a seventh of an audit's time.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**27)}
_TRIES, _CONNECT_SECONDS, _WORKER_SECONDS = 3, 15, 60
_KILLED = Text("its process was killed several times, perhaps for lack of memory")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _call(version: str, function: Callable[..., Result], arguments: tuple[Any, ...]) -> Result | InputError:
    """Whatever goes wrong is this task's result, so that the others go on."""
    if version != __version__:
        return InputError(Text("a worker has vocqa {theirs}, and this is {ours}", theirs=__version__, ours=version))
    try:
        return function(*arguments)
    except InputError as error:
        return error
    except Exception as error:
        return InputError(Text("vocqa failed on it ({reason})", reason=f"{type(error).__name__}: {error}"))


def _end_with_parent() -> None:
    def watch() -> None:
        parent = parent_process()
        assert parent
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=watch, daemon=True).start()


class _Machine:
    """A pool for each process, since one that is killed takes all of its pool's tasks with it."""

    def __init__(self, processes: int) -> None:
        os.environ.update(ONE_THREAD | KEEP_MEMORY | dict(os.environ))
        self.room, self._idle = processes, list[ProcessPoolExecutor]()
        self._running: dict[Future[Any], tuple[ProcessPoolExecutor, Any, tuple[Any, ...], int]] = {}

    def submit(self, key: Any, call: tuple[Any, ...], tries: int = 1) -> None:
        pool = self._idle.pop() if self._idle else ProcessPoolExecutor(1, get_context("spawn"), _end_with_parent)
        try:
            self._running[pool.submit(_call, *call)] = pool, key, call, tries
        except BrokenProcessPool:  # it was killed while it was idle
            self.submit(key, call, tries)

    def next(self) -> tuple[Any, Any]:
        while True:
            future = wait(self._running, return_when=FIRST_COMPLETED).done.pop()
            pool, key, call, tries = self._running.pop(future)
            try:
                result = future.result()
            except BrokenProcessPool:
                if tries == _TRIES:
                    return key, InputError(_KILLED)
                self.submit(key, call, tries + 1)
            else:
                self._idle.append(pool)
                return key, result

    def close(self) -> None:
        for pool, *_task in self._running.values():
            for process in (pool._processes or {}).values():
                process.kill()
        for pool in self._idle:
            pool.shutdown()


class _Cluster:
    """The scheduler gives a lost worker's tasks to another."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                Text("it needs Dask: {command}", command='pip install ".[cluster]"'), "--scheduler"
            ) from None
        if not re.fullmatch(r"(\w+://)?[^/]+:\d{1,5}", address):
            raise InputError(Text("write it as {form}", form="tcp://HOST:PORT"), "--scheduler")
        for name in ("distributed", "distributed.client", "tornado", "asyncio"):  # a failure is reported once, by us
            logging.getLogger(name).setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", "Sending large graph")  # a task carries its files
        self._address, self._keys = address, dict[Any, Any]()
        try:
            self._client: Any = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            self._client.wait_for_workers(1, _WORKER_SECONDS)
        except (OSError, ValueError, AssertionError) as error:
            raise InputError(
                Text("no scheduler with workers answers there ({reason})", reason=error), address
            ) from None
        self._done: Any = distributed.as_completed(loop=self._client.loop)
        self.room = 2 * sum(self._client.nthreads().values())

    def submit(self, key: Any, call: tuple[Any, ...]) -> None:
        self._done.add(future := self._client.submit(_call, *call, pure=False))
        self._keys[future] = key

    def next(self) -> tuple[Any, Any]:
        from distributed import KilledWorker

        try:
            checked = time.monotonic()
            while not self._done.has_ready():
                time.sleep(0.01)
                if time.monotonic() > checked + 5:
                    self._client.wait_for_workers(1, _WORKER_SECONDS)
                    checked = time.monotonic()
            key = self._keys.pop(future := next(self._done))
            return key, future.result()
        except KilledWorker:
            return key, InputError(_KILLED)
        except Exception as error:
            cause = Text("the cluster failed ({reason}). Run the command again to go on.", reason=error)
            raise InputError(cause, self._address) from None

    def close(self) -> None:
        self._client.close()


def spread(
    function: Callable[..., Result],
    tasks: Iterable[tuple[Key, tuple[Any, ...]]],
    scheduler: str | None,
    processes: int | None,
) -> Iterator[tuple[Key, Result | InputError]]:
    """Each task is a key and its arguments. Only a few are taken at a time, so memory stays flat."""
    runner: _Cluster | _Machine = _Cluster(scheduler) if scheduler else _Machine(processes or cores())
    with closing(runner):
        tasks, running = iter(tasks), 0
        while True:
            for key, arguments in islice(tasks, runner.room - running):
                runner.submit(key, (__version__, function, arguments))
                running += 1
            if not running:
                return
            yield runner.next()
            running -= 1
