"""Workbooks: a sheet a section, set up to print as the form."""

import io
import math
import re
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from vocqa.documents.model import MARGIN_MM, Cell, Document, Grid, Paragraph, Picture, Section

_PIXELS = 96 / 25.4  # in a mm
_LATTICE = 100  # column edges fall on so many steps of the page's width
_SIZES = {"cover": 22, "title": 14, "heading": 11, "text": 10, "note": 9, "centre": 14}


def close(book: Any) -> None:
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None


def _edges(grid: Grid) -> list[int]:
    return [round(_LATTICE * edge / sum(grid.widths)) for edge in accumulate(grid.widths, initial=0)]


def _height(text: str, size: float, width: float) -> float:
    """In points. Spreadsheets do not fit rows to merged cells. A Chinese character is two bytes, and as wide."""
    per_line = max((width - 2) / (size * 0.2), 1)
    lines = sum(math.ceil(len(line.encode("gb18030")) / per_line) or 1 for line in text.split("\n"))
    return min(lines * size * 1.35 + 5, 409)


class _Sheet:
    def __init__(self, book: Any, section: Section, name: str, style: Any) -> None:
        self.sheet, self.section, self.style, self.row = book.add_worksheet(name), section, style, 0
        self.breaks: list[int] = []  # after each picture, which fills a page
        # Tables with different columns share the sheet, so it has a column between any two of their edges.
        grids = [block for block in section.blocks if isinstance(block, Grid)]
        self.edges = sorted({0, _LATTICE, *(edge for grid in grids for edge in _edges(grid))})
        for at in range(len(self.edges) - 1):
            self.sheet.set_column_pixels(at, at, round(self._width(at, at + 1) * _PIXELS))

    def _width(self, first: int, stop: int) -> float:
        return (self.edges[stop] - self.edges[first]) / _LATTICE * self.section.text_width

    def _put(self, row: int, first: int, stop: int, cell: Cell, **style: Any) -> None:
        is_number = cell.style in ("number", "outside") and re.fullmatch(r"-?\d{1,15}(?:\.(\d+))?", cell.text)
        if is_number:
            digits = "0" + ("." + "0" * len(is_number[1]) if is_number[1] else "")
            style["num_format"] = digits + '"*"' * (cell.style == "outside")
        format = self.style(**style)
        if stop - first > 1 or cell.rows > 1:
            self.sheet.merge_range(row, first, row + cell.rows - 1, stop - 1, "", format)
        if is_number:
            self.sheet.write_number(row, first, float(cell.text), format)
        elif cell.text:
            self.sheet.write_string(row, first, cell.text, format)  # never a formula or a link
        else:
            self.sheet.write_blank(row, first, None, format)

    def paragraph(self, given: Paragraph) -> None:
        size, is_centred = _SIZES[given.style], given.style in ("cover", "title", "centre")
        style = {"font_size": size, "bold": given.style in ("cover", "title", "heading"), "valign": "bottom"}
        self._put(self.row, 0, len(self.edges) - 1, Cell(given.text), align="center" if is_centred else "left", **style)
        self.sheet.set_row(
            self.row, min(_height(given.text, size, self.section.text_width) + 2.8 * given.space_before, 409)
        )
        self.row += 1

    def grid(self, grid: Grid) -> None:
        columns, size = [self.edges.index(edge) for edge in _edges(grid)], 8 if grid.is_dense else 9.5
        heights = [2.8 * grid.row_height] * len(grid.rows)
        for row, column, cell in grid.placed():
            first, stop = columns[column], columns[column + cell.columns]
            style = {
                "font_size": size,
                "border": int(grid.is_ruled),
                "bold": cell.style == "label",
                "valign": "vcenter",
            }
            style |= {"align": "left" if cell.style == "left" else "center"}
            self._put(
                self.row + row,
                first,
                stop,
                cell,
                font_color="#B3261E" if cell.style == "outside" else "#000000",
                **style,
            )
            for down in range(cell.rows):
                heights[row + down] = max(
                    heights[row + down], _height(cell.text, size, self._width(first, stop)) / cell.rows
                )
        for row, height in enumerate(heights):
            self.sheet.set_row(self.row + row, height)
        longest = max(len(block.rows) for block in self.section.blocks if isinstance(block, Grid))
        if grid.heading_rows and len(grid.rows) == longest:
            self.sheet.repeat_rows(self.row, self.row + grid.heading_rows - 1)
        self.sheet.set_row(self.row + len(grid.rows), 6)
        self.row += len(grid.rows) + 1

    def picture(self, picture: Picture) -> None:
        from vocqa.documents.renderers.pdf import as_png

        image = as_png(picture)
        scale = picture.width * _PIXELS / int.from_bytes(image[16:20])  # a PNG's width stands there
        self.sheet.insert_image(
            self.row, 0, "plot.png", {"image_data": io.BytesIO(image), "x_scale": scale, "y_scale": scale}
        )
        self.row += math.ceil(picture.height * _PIXELS / 20)
        self.breaks.append(self.row)

    def set_up(self, document: Document) -> None:
        sheet = self.sheet
        sheet.set_paper(9)
        sheet.set_landscape() if self.section.is_landscape else sheet.set_portrait()
        sheet.set_margins(MARGIN_MM / 25.4, MARGIN_MM / 25.4)
        sheet.fit_to_pages(1, 0)
        sheet.hide_gridlines(2)
        sheet.set_h_pagebreaks(self.breaks[:-1])
        banner, number = (text[:60].replace("&", "&&") for text in (document.banner, document.number))
        sheet.set_header(f"&L{banner}&R{number}")
        sheet.set_footer("&C{}&P{}&N{}".format(*document.footer))


def write(document: Document, path: Path) -> None:
    book = xlsxwriter.Workbook(path, {"in_memory": True})
    style = cache(lambda **properties: book.add_format({"font_name": "宋体", "text_wrap": True, **properties}))
    for number, section in enumerate(document.sections, 1):
        sheet = _Sheet(book, section, re.sub(r"[\[\]:*?/\\']", " ", f"{number} {section.name}")[:31].strip(), style)
        for block in [Paragraph(document.banner, "note")] * bool(document.banner) + list(section.blocks):
            if isinstance(block, Paragraph):
                sheet.paragraph(block)
            elif isinstance(block, Grid):
                sheet.grid(block)
            else:
                sheet.picture(block)
        sheet.set_up(document)
    close(book)
