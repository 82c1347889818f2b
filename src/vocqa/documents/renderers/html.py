"""One HTML file that needs no network, and prints as A4."""

from pathlib import Path

from jinja2 import Environment, PackageLoader

from vocqa.documents.model import Document


def _css_text(text: str) -> str:
    return "".join(char if char.isalnum() else f"\\{ord(char):06x}" for char in text)


def write(document: Document, path: Path) -> None:
    environment = Environment(loader=PackageLoader("vocqa.documents"), autoescape=True, trim_blocks=True)
    environment.filters["css_text"] = _css_text
    path.write_text(environment.get_template("document.html").render(document=document), encoding="utf-8")
