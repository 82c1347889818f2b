"""One model of a document. `forms/` builds it, and `renderers/` write it as PDF, DOCX, XLSX and HTML.

It holds only plain text, never markup, so that users' text stays text in each of them.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from vocqa.i18n import _, current_language

PAGE_MM, MARGIN_MM = (210, 297), 18


def clean(text: object) -> str:
    """Without the characters that XML cannot hold."""
    return re.sub("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", "" if text is None else str(text))


@dataclass(frozen=True)
class Cell:
    text: str = ""
    columns: int = 1
    rows: int = 1
    style: Literal["centre", "left", "label", "number", "outside"] = "centre"  # outside: a number past its limit


@dataclass(frozen=True)
class Grid:
    """As in HTML, a row leaves out the cells that spans from above cover."""

    widths: Sequence[float]  # relative
    rows: Sequence[Sequence[Cell]]
    heading_rows: int = 0  # repeated on each page
    row_height: float = 0.0  # the least, in mm, where a hand will write
    is_ruled: bool = True

    @property
    def is_dense(self) -> bool:
        return len(self.widths) > 8 or len(self.rows) > 40

    def placed(self) -> Iterator[tuple[int, int, Cell]]:
        """Each cell with its row and column."""
        covered: set[tuple[int, int]] = set()
        for row, cells in enumerate(self.rows):
            column = 0
            for cell in cells:
                while (row, column) in covered:
                    column += 1
                yield row, column, cell
                if cell.rows > 1:
                    covered |= {
                        (row + down, column + over) for down in range(cell.rows) for over in range(cell.columns)
                    }
                column += cell.columns


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: Literal["cover", "title", "heading", "text", "note", "centre"] = "text"
    space_before: float = 0.0  # mm


@dataclass(frozen=True)
class Picture:
    svg: str
    width: float  # mm
    height: float


Block = Grid | Paragraph | Picture


@dataclass(frozen=True)
class Section:
    """It begins a page, and is a sheet of the workbook."""

    name: str
    blocks: Sequence[Block]
    is_landscape: bool = False

    @property
    def text_width(self) -> float:
        return PAGE_MM[self.is_landscape] - 2 * MARGIN_MM


@dataclass(frozen=True)
class Document:
    title: str
    sections: Sequence[Section]
    number: str = ""  # at the head of each page
    banner: str = ""  # there too: that it is a draft, or simulated
    language: str = field(default_factory=current_language)
    # The words around the page's number and the count of pages.
    footer: Sequence[str] = field(default_factory=lambda: re.split(r"\{\w+\}", _("Page {page} of {pages}")))
