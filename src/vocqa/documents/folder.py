"""Writes a set of files so that all of them appear, whole, or none does."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vocqa.errors import InputError, os_reason
from vocqa.i18n import Text


@contextmanager
def staged(folder: Path, keep: Iterable[Path] = ()) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` on success. Files in `keep` are never replaced."""
    created = [parent for parent in (folder, *folder.parents) if not parent.exists()]
    scratch = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".vocqa-", dir=folder))
        (scratch / "new").mkdir()
        yield scratch / "new"
        _swap(sorted((scratch / "new").iterdir()), folder, scratch, {path.resolve() for path in keep})
    except OSError as error:
        cause = Text("the results cannot be written: {reason}", reason=os_reason(error))
        raise InputError(cause, error.filename if error.filename and scratch else folder) from None
    finally:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)
        for parent in created:
            with suppress(OSError):
                parent.rmdir()  # only if nothing came of it


def _swap(files: list[Path], folder: Path, backups: Path, keep: set[Path]) -> None:
    for target in (folder / file.name for file in files):
        if target.resolve() in keep or target.is_dir():
            raise InputError(Text("this is an input or a folder, and would be replaced. Choose another --out."), target)
    moves = [(folder / file.name, backups / file.name) for file in files if (folder / file.name).exists()]
    moves += [(file, folder / file.name) for file in files]
    done = []
    try:
        # Windows refuses to move a workbook that Excel has open, so the old files go first and can come back.
        for source, target in moves:
            source.replace(target)
            done.append((target, source))
    except BaseException:
        for source, target in reversed(done):
            source.replace(target)
        raise
