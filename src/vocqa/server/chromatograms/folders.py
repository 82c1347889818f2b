"""Takes in what appears in the stations' watched folders. Nothing there is moved or changed."""

import time
from pathlib import Path
from typing import NoReturn

from vocqa.chromatography.formats import bundled, is_chromatogram
from vocqa.errors import InputError, os_reason
from vocqa.i18n import in_both
from vocqa.readers.files import shown_name
from vocqa.server.chromatograms import keeping
from vocqa.server.chromatograms.models import Seen
from vocqa.server.ledger.chain import SYSTEM
from vocqa.server.locks import lock
from vocqa.server.logs import surviving
from vocqa.server.stations.models import Station

QUIET_SECONDS = 30.0  # since a file last changed: the data system may still be writing it
_POLL_SECONDS, _DEPTH = 10, 3


def _runs(folder: Path, depth: int = _DEPTH) -> list[Path]:
    entries = sorted(folder.iterdir())
    inner = [
        each for each in entries if depth and each.is_dir() and not each.is_symlink() and not is_chromatogram(each)
    ]
    return [*filter(is_chromatogram, entries), *(run for each in inner for run in _runs(each, depth - 1))]


def _note(station: Station, name: str, state: str, error: InputError | None) -> None:
    Seen.objects.update_or_create(
        station=station, name=name, defaults={"state": state, "error": error and in_both(error.cause.__str__)}
    )


def scan(station: Station) -> None:
    """A file that cannot be read is reported, and tried again when it changes."""
    folder, seen = (
        Path(station.settings.chromatography.folder or ""),
        dict(Seen.objects.filter(station=station).values_list("name", "state")),
    )
    try:
        found = [
            (path, [each.stat() for each in (path.iterdir() if path.is_dir() else [path])]) for path in _runs(folder)
        ]
    except OSError as error:
        return _note(station, shown_name(folder), "", InputError(os_reason(error)))
    times = [
        (max((each.st_mtime for each in stats), default=0), sum(each.st_size for each in stats), path)
        for path, stats in found
    ]
    for changed, size, path in sorted(times):
        name, state = shown_name(path.relative_to(folder)), f"{size} {changed}"
        if seen.get(name) != state and abs(time.time() - changed) >= QUIET_SECONDS:
            try:
                keeping.add(SYSTEM, station, [bundled(path)])
                _note(station, name, state, None)
            except InputError as error:
                _note(station, name, state, error)
    if gone := seen.keys() - {shown_name(path.relative_to(folder)) for path, _stats in found}:
        Seen.objects.filter(station=station, name__in=list(gone)[:500]).delete()
    return None


def scan_forever() -> NoReturn:
    while True:
        with surviving("the watched folders"), lock("folders", wait=False) as is_ours:
            for station in Station.objects.filter(options__icontains='"folder":') if is_ours else ():
                if station.settings.chromatography.folder:
                    scan(station)
        time.sleep(_POLL_SECONDS)
