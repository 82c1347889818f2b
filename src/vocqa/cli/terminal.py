"""Printing. Results go to standard output and progress to standard error."""

import json
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Step = Callable[[str, float], None]
_QUIET_SECONDS = 0.5


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def print_json(value: object) -> None:
    """Escaped where the terminal's encoding might not hold it."""
    print(json.dumps(value, ensure_ascii=(sys.stdout.encoding or "").lower() != "utf-8", indent=2, allow_nan=False))


def print_table(headings: list[str], rows: list[list[str]]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table(*headings, box=None, pad_edge=False)
    for row in rows:
        table.add_row(*map(printable, row))
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = console.width if console.is_terminal else 160
    console.print(table)


@contextmanager
def progress() -> Iterator[Step]:
    """Yields a function of what is being done and the share that is done. A log gets a line per step of long work."""
    if not sys.stderr.isatty():
        started = time.monotonic()

        def log(doing: str, share: float) -> None:
            if not share and time.monotonic() - started > _QUIET_SECONDS:
                print(printable(doing), file=sys.stderr, flush=True)

        yield log
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task("", total=1)
        yield lambda doing, share: display.update(task, description=printable(doing), completed=share)
