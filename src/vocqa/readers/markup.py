"""HTML tables and Excel 2003 XML, which web platforms export under the name `.xls`."""

import re
from collections.abc import Iterator

from lxml import etree

from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.readers.grid import Grid, check_cells

_RED = r"(?:#ff0000|#f00|red|rgb\(\s*255\s*,\s*0\s*,\s*0\s*\))(?![0-9a-z])"
_RED_FILL = re.compile(rf"background(?:-color)?\s*:\s*{_RED}", re.IGNORECASE)
_EXCEL = "{urn:schemas-microsoft-com:office:spreadsheet}"
_MOST_COLUMNS = 20_000

# A cell: its column if the file states it, its text, whether it is red, and the columns and rows that it spans.
Cell = tuple[int | None, str, bool, int, int]


def read_markup(text: str, name: str) -> list[Grid]:
    lower = text.lower()
    if lower.count("</table") < len(re.findall(r"<table\b", lower)):
        raise InputError(Text("the file is truncated: a table in it has no end"), name)
    raw = re.sub(r"^\s*<\?xml[^>]*>", "", text).encode()
    if re.search(r"<(?:\w+:)?workbook\b[^>]*office:spreadsheet", lower[:4000]):
        try:
            root = etree.fromstring(raw, etree.XMLParser(resolve_entities=False, huge_tree=True))
        except etree.XMLSyntaxError as error:
            cause = Text("the workbook is truncated or damaged, or is no workbook ({reason})", reason=error)
            raise InputError(cause, name) from None
        sheets = root.iter(f"{_EXCEL}Worksheet")
        return [_grid(name, sheet.get(f"{_EXCEL}Name", ""), _excel_rows(root, sheet)) for sheet in sheets]
    root = etree.fromstring(raw, etree.HTMLParser(encoding="utf-8", huge_tree=True))
    tables = [] if root is None else [table for table in root.iter("table") if table.find(".//table") is None]
    if not tables:
        raise InputError(Text("this is a web page without a table. Export the data again."), name)
    styles = " ".join(style.text or "" for style in root.iter("style"))
    rules = (rule.partition("{") for rule in styles.split("}"))
    red = {found for who, _, how in rules if _RED_FILL.search(how) for found in re.findall(r"\.([\w-]+)", who)}
    return [
        _grid(name, str(number) if len(tables) > 1 else "", _html_rows(table, red))
        for number, table in enumerate(tables, 1)
    ]


def _count(element: etree._Element, attribute: str) -> int:
    text = element.get(attribute, "").strip()
    return min(int(text[:9]), _MOST_COLUMNS) if text.isdecimal() else 0


def _text(element: etree._Element) -> str:
    return ("" if element.find("br") is None else " ").join(map(str, element.itertext()))


def _html_rows(table: etree._Element, red_classes: set[str]) -> Iterator[list[Cell]]:
    def is_red(element: etree._Element) -> bool:
        return bool(element.attrib) and bool(
            _RED_FILL.search(f"{element.get('style', '')};background:{element.get('bgcolor', '')}")
            or red_classes.intersection(element.get("class", "").split())
        )

    # Titles that stand above the table may name the station or the unit.
    above = [*reversed(list(table.itersiblings(preceding=True))), *table.iter("caption")]
    for title in above:
        if isinstance(title.tag, str) and title.tag not in ("table", "style", "script"):
            yield [(None, _text(title)[:200], False, 1, 1)]
    for row in table.iter("tr"):
        yield [
            (
                None,
                _text(cell),
                is_red(cell) or is_red(row),
                _count(cell, "colspan") or 1,
                _count(cell, "rowspan"),
            )
            for cell in row.iter("td", "th")
        ]


def _excel_rows(root: etree._Element, sheet: etree._Element) -> Iterator[list[Cell]]:
    red = {
        style.get(f"{_EXCEL}ID")
        for style in root.iter(f"{_EXCEL}Style")
        if any(fill.get(f"{_EXCEL}Color", "").upper() == "#FF0000" for fill in style.iter(f"{_EXCEL}Interior"))
    }
    for row in sheet.iter(f"{_EXCEL}Row"):
        yield [
            (
                _count(cell, f"{_EXCEL}Index") - 1 if cell.get(f"{_EXCEL}Index") else None,
                "".join(map(_text, cell.iterfind(f"{_EXCEL}Data"))),
                cell.get(f"{_EXCEL}StyleID") in red,
                _count(cell, f"{_EXCEL}MergeAcross") + 1,
                1,  # the cells under a merged one state their own columns
            )
            for cell in row.iter(f"{_EXCEL}Cell")
        ]


def _grid(name: str, sheet: str, rows: Iterator[list[Cell]]) -> Grid:
    """Lay the cells out as a spreadsheet would: a merged cell's text stands in its first place only."""
    texts: list[list[str]] = []
    reds = []
    taken_until: dict[int, int] = {}
    width = 0
    for number, cells in enumerate(rows):
        row: list[str] = []
        for column, text, is_red, across, down in cells:
            while len(row) < (column or 0) or taken_until.get(len(row), 0) > number:
                row.append("")
            if is_red:
                reds.append((number, len(row)))
            if down > 1:
                taken_until.update(dict.fromkeys(range(len(row), len(row) + across), number + down))
            row += [text] + [""] * (across - 1)
            width = max(width, len(row))
            check_cells(width * (number + 1), name)
        texts.append(row)
    return Grid.from_rows(name, sheet, (row + [""] * (width - len(row)) for row in texts)).with_red(reds)
