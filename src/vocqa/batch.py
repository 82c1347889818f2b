"""Audits a folder of stations. A task carries its files and its results, so workers need share no disk."""

import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from vocqa.documents.folder import staged
from vocqa.errors import InputError, os_reason
from vocqa.i18n import Text, current_language, language
from vocqa.readers.files import HeldFile, content_of, shown_name
from vocqa.settings import Settings
from vocqa.spreading import spread
from vocqa.version import __version__

RECEIPT, REPORT, _SETTINGS = ".batch.json", "batch.json", "station.toml"
_NO_DATA = re.compile(r"(?i).*\.(toml|md|pdf|docx?|png|jpe?g|ini|db|bak|tmp)|(readme|说明|备注)(\.txt)?")
_LISTS, _FOLDERS = ("files", "history", "neighbours"), ("chromatograms", "model")
# Within a station's folder, a file or a folder whose name begins with such a word is that evidence.
_EVIDENCE = {name: name for name in ("qc", "status", "weather", "history", "model")}
_EVIDENCE |= {"neighbours": "neighbou?rs?", "chromatograms": "chromatograms?"}
Row = dict[str, Any]


@dataclass(frozen=True)
class Request:
    config: Path | None
    options: Mapping[str, Any]  # of Settings
    evidence: Mapping[str, Sequence[Path]]  # for the stations that lack their own
    formats: Sequence[str]
    documents_in: str


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(each for each in folder.iterdir() if not each.name.startswith((".", "~$", "__MACOSX")))
    except OSError as error:
        raise InputError(os_reason(error), shown_name(folder)) from None


def _data_in(folder: Path) -> list[Path]:
    return [each for each in _entries(folder) if each.is_dir() or not _NO_DATA.fullmatch(each.name)]


def _files_in(path: Path) -> list[Path]:
    return [file for each in _data_in(path) for file in _files_in(each)] if path.is_dir() else [path]


def _role_of(name: str) -> str:
    return next((role for role, word in _EVIDENCE.items() if re.match(f"(?i){word}(?![a-z])", name)), "files")


def _settings_of(path: Path) -> Path | None:
    within = [each for each in _entries(path) if each.suffix.lower() == ".toml"] if path.is_dir() else []
    beside = path.with_name(f"{path.name if path.is_dir() else path.stem}.toml")
    found = [each for each in within if each.name == _SETTINGS] or within or [beside] * beside.exists()
    if len(found) > 1:
        raise InputError(Text("it holds several files named “{name}”", name="*.toml"), shown_name(path))
    return next(iter(found), None)


def stations_in(folder: Path, out: Path) -> dict[str, Path]:
    """By the name of its results' folder. Two files that differ only in their suffix keep it."""
    if out.resolve() == folder.resolve() or out.is_file():
        raise InputError(Text("this is an input or a folder, and would be replaced. Choose another --out."), out)
    paths = [each for each in _data_in(folder) if not out.resolve().is_relative_to(each.resolve())]
    paths = [each for each in paths if not (each.is_dir() and os.path.exists(each / REPORT))]  # noqa: PTH110
    names = [(each.name if each.is_dir() else each.stem) for each in paths]
    folded = [name.casefold() for name in names]
    if not paths:
        raise InputError(Text("it holds no station: give each a file or a folder"), shown_name(folder))
    return {
        shown_name(path.name if folded.count(name.casefold()) > 1 else name): path
        for name, path in zip(names, paths, strict=True)
    }


def _inputs(path: Path, request: Request) -> tuple[Settings, dict[str, list[Path]]]:
    """By the keyword of `audit`, with the data under `files`."""
    settings = Settings.load(_settings_of(path) or request.config, **request.options)
    found: dict[str, list[Path]] = {}
    for each in _data_in(path) if path.is_dir() else [path]:
        role = _role_of(each.name) if path.is_dir() else "files"
        found.setdefault(role, []).extend([each] if role in _FOLDERS else _files_in(each))
    if not found.get("files"):
        raise InputError(Text("it holds no data file"), shown_name(path))
    for role in (role for role, paths in found.items() if len(paths) > 1 and role not in _LISTS):
        raise InputError(Text("it holds several files named “{name}”", name=role), shown_name(path))
    return settings, {role: list(paths) for role, paths in request.evidence.items() if paths} | found


def _packed(paths: Mapping[str, list[Path]]) -> dict[str, bytes]:
    """By role, number and name: `files/0/june.csv`."""
    return {
        shown_name(f"{role}/{number}/{file.relative_to(path.parent).as_posix()}"): content_of(file)
        for role, own in paths.items()
        for number, path in enumerate(own)
        for file in (sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path])
    }


def _audit(files: Mapping[str, bytes], settings: Settings, formats: Sequence[str], languages: tuple[str, str]) -> Any:
    """The results by name, or the message of an error."""
    from vocqa.api.auditing import audit
    from vocqa.documents.outputs import write_outputs
    from vocqa.readers.station import read

    with TemporaryDirectory() as scratch, language(languages[0]):
        given: dict[str, Any] = {}
        for name, content in files.items():
            role, number, top = name.split("/")[:3]
            if role in _FOLDERS:
                (path := Path(scratch, name)).parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
                given[role] = Path(scratch, role, number, top)
            else:  # so that the results name the file, and no passing folder
                file = HeldFile.of(top, content)
                given[role] = [*given.get(role, ()), file] if role in _LISTS else file
        (out := Path(scratch, "out")).mkdir()
        try:
            result = audit(read(given.pop("files"), settings), settings, **given)
            write_outputs(result, out, formats, languages[1], lambda name, share: None)
        except InputError as error:
            return re.sub(rf"{re.escape(scratch)}\W\w+\W\d+\W", "", str(error))
        return {each.name: each.read_bytes() for each in out.iterdir()}


def _receipt(folder: Path) -> Row:
    try:
        return dict(json.loads((folder / RECEIPT).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    with staged(folder) as scratch:
        for name, content in files.items():
            (scratch / name).write_bytes(content)


def _row(name: str, state: str, summary: Mapping[str, Any] | None = None, error: object = None) -> Row:
    figures = {key: summary.get(key) if summary else None for key in ("counts", "events", "warnings")}
    return {"station": name, "state": state, **figures, "error": error and str(error)}


def audit_folder(
    stations: Mapping[str, Path], out: Path, request: Request, scheduler: str | None, processes: int | None
) -> Iterator[Row]:
    """A row for each station as it ends. One whose results came from the same files and options is not done again."""
    ended, languages = list[Row](), (current_language(), request.documents_in)

    def tasks() -> Iterator[tuple[tuple[str, str], tuple[Any, ...]]]:
        for name, path in stations.items():
            try:
                settings, paths = _inputs(path, request)
                files = _packed(paths)
            except InputError as error:
                ended.append(_row(name, "failed", error=error))
                continue
            facts = [__version__, settings.model_dump(mode="json"), sorted(request.formats), languages]
            facts += [{name: hashlib.sha256(content).hexdigest() for name, content in files.items()}]
            digest, receipt = hashlib.sha256(json.dumps(facts).encode()).hexdigest(), _receipt(out / name)
            if receipt.get("digest") == digest and all((out / name / each).exists() for each in receipt["files"]):
                ended.append(_row(name, "unchanged", receipt))
            else:
                yield (name, digest), (files, settings, request.formats, languages)

    for (name, digest), result in spread(_audit, tasks(), scheduler, processes):
        try:
            if isinstance(result, dict):
                row = _row(name, "audited", json.loads(result["summary.json"]))
                stale = set(_receipt(out / name).get("files", ())) - set(result)
                # The receipt goes first and comes last, so that it never vouches for a mixture.
                for each in (each for each in _entries(out / name) if each.name in stale) if stale else ():
                    each.unlink()
                (out / name / RECEIPT).unlink(missing_ok=True)
                _write(out / name, result)
                _write(out / name, {RECEIPT: json.dumps(row | {"digest": digest, "files": list(result)}).encode()})
            else:
                row = _row(name, "failed", error=result)
        except (InputError, OSError) as error:
            row = _row(name, "failed", error=os_reason(error) if isinstance(error, OSError) else error)
        ended.append(row)
        while ended:
            yield ended.pop(0)
    yield from ended
