"""A module for each format, with a function `write(document, path)`."""

from importlib import import_module
from pathlib import Path

from vocqa.documents.model import Document

FORMATS = ("pdf", "docx", "xlsx", "html")


def write(document: Document, path: Path) -> None:
    """In the format of the path's suffix."""
    import_module(f"{__name__}.{path.suffix[1:]}").write(document, path)
