"""Opens a chromatogram by what it holds. docs/chromatograms.md lists the formats."""

import io
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath

from vocqa.chromatography.formats import agilent, andi, text
from vocqa.chromatography.traces import Trace
from vocqa.errors import InputError, os_reason
from vocqa.i18n import Listing, Text
from vocqa.readers.files import MOST_BYTES, HeldFile, content_of, shown_name

Folder = Mapping[str, bytes]  # a run's files, by name


def _folder(path: Path) -> dict[str, bytes]:
    try:
        return {each.name: content_of(each) for each in sorted(path.iterdir()) if agilent.is_wanted(each.name)}
    except OSError as error:
        raise InputError(os_reason(error), shown_name(path)) from None


def is_chromatogram(path: Path) -> bool:
    """By its name, among the other files of a folder."""
    if path.name.startswith((".", "~")):
        return False
    return path.suffix.lower() in ((".d",) if path.is_dir() else (".cdf", ".nc", ".txt", ".asc", ".csv", ".ch", ".zip"))


def bundled(path: Path) -> HeldFile:
    """A file as it is, and a `.D` folder as a zip of what is read from it. The same folder gives the same bytes."""
    if isinstance(path, HeldFile) or not path.is_dir():
        return HeldFile.of(shown_name(path.name), content_of(path))
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, raw in _folder(path).items():
            archive.writestr(zipfile.ZipInfo(shown_name(name)), raw)
    return HeldFile.of(f"{shown_name(path.name)}.zip", content.getvalue())


def _unzipped(raw: bytes) -> Folder:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            own = [each for each in archive.infolist() if agilent.is_wanted(PurePosixPath(each.filename).name)]
            if sum(each.file_size for each in own) > MOST_BYTES:
                raise InputError(Text("the file is larger than {size} MB. Split it.", size=MOST_BYTES // 2**20))
            if len({PurePosixPath(each.filename).parent for each in own}) > 1:
                raise InputError(Text("it holds several runs. Give one .D folder at a time."))
            return {PurePosixPath(each.filename).name: archive.read(each) for each in own}
    except (zipfile.BadZipFile, NotImplementedError, RuntimeError, EOFError, OSError, zlib.error) as error:
        raise InputError(Text("the archive is truncated or damaged ({reason})", reason=error)) from None


def _traces(path: Path) -> Iterator[Trace]:
    if not isinstance(path, HeldFile) and path.is_dir():
        yield from agilent.read(_folder(path))
        return
    raw = content_of(path)
    if raw.startswith(b"CDF"):
        yield andi.read(raw)
    elif raw.startswith(b"\x89HDF"):
        raise InputError(Text("this is netCDF 4. ANDI is classic netCDF: export it as AIA or ANDI."))
    elif raw.startswith(b"PK\x03\x04"):
        yield from agilent.read(_unzipped(raw))
    elif agilent.is_signal(raw):
        beside = {} if isinstance(path, HeldFile) or path.parent.suffix.lower() != ".d" else _folder(path.parent)
        yield from agilent.read({**beside, path.name: raw}, only=path.name)
    else:
        yield from text.read(raw)


def read_traces(path: Path) -> list[Trace]:
    """Every channel. Raises InputError."""
    try:
        return list(_traces(path))
    except InputError as error:
        raise InputError(error.cause, error.place or shown_name(path)) from None


def channel_of(traces: Sequence[Trace], wanted: str | None) -> Trace:
    """By its name or its number from 1; by default the first."""
    names = [each.channel.casefold() for each in traces]
    if wanted is None or wanted.casefold() in names:
        return traces[names.index(wanted.casefold()) if wanted else 0]
    if wanted in map(str, range(1, len(traces) + 1)):
        return traces[int(wanted) - 1]
    choices = Listing(each.channel or str(place) for place, each in enumerate(traces, 1))
    raise InputError(Text("“{value}” is not one of {choices}", value=wanted, choices=choices), "--channel")
