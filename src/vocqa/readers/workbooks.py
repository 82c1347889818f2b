"""XLSX, XLS and ODS workbooks, with the red fill that marks a rejected value."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, time, timedelta

from lxml import etree
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum

from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.readers.grid import Grid, check_cells

MOST_UNPACKED_BYTES = 512 * 2**20
_RED_INDEXES = ("2", "10")  # pure red in Excel's default palette

Reds = dict[str, list[tuple[int, int]]]


def read_workbook(raw: bytes, name: str, wanted: list[str]) -> list[Grid]:
    try:
        reds = _survey_xlsx(raw, name) if raw.startswith(b"PK") else None
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        reds = _red_in_xls(raw) if reds is None else reds
        sheets = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if wanted and not set(wanted) & set(sheets):
            cause = Text("there is no sheet {wanted}; its sheets are {sheets}")
            raise InputError(cause.fill(wanted=Listing(wanted), sheets=Listing(sheets, 20)), name)
        grids = []
        for sheet in sheets:
            if not wanted or sheet in wanted:
                rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
                grid = Grid.from_rows(name, sheet, (list(map(_cell_text, row)) for row in rows))
                grids.append(grid.with_red(reds.get(sheet, ())))
    except PasswordError:
        raise InputError(Text("the workbook is protected by a password. Save a copy without one."), name) from None
    except InputError:
        raise
    except (CalamineError, zipfile.BadZipFile, zlib.error, etree.Error, LookupError, EOFError) as error:
        cause = Text("the workbook is truncated or damaged, or is no workbook ({reason})", reason=error)
        raise InputError(cause, name) from None
    return grids


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime):
        # Serial dates are floats: an hour filled down a column drifts to 00:59:59.997.
        return (cell + timedelta(milliseconds=500)).strftime("%Y-%m-%d %H:%M:%S")
    if isinstance(cell, time):
        cell = datetime.combine(datetime.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _extent(xml: bytes) -> int:
    """The cells in the rectangle up to the furthest value, all of which the loader would allocate."""
    columns = set(re.findall(rb' r="([A-Z]+)\d+"[^>/]*>', xml))
    last = re.match(rb'(?s:.*) r="[A-Z]+(\d+)"[^>/]*>', xml)
    return (max(map(_column_number, columns)) + 1) * int(last[1]) if last else 0


def _survey_xlsx(raw: bytes, name: str) -> Reds:
    """Find the red cells, and refuse what would unpack or spread past the limits before it is loaded."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_BYTES:
            cause = Text("the workbook unpacks to more than {size} MB. Split it, or save it as CSV.")
            raise InputError(cause.fill(size=MOST_UNPACKED_BYTES // 2**20), name)
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        red_styles = b"|".join(_red_styles(archive))
        targets = {
            link.get("Id"): link.get("Target", "") for link in _elements(archive, "xl/_rels/workbook.xml.rels", "*")
        }
        reds: Reds = {}
        for sheet in _elements(archive, "xl/workbook.xml", "sheet"):
            target = targets[next((str(value) for key, value in sheet.items() if str(key).endswith("}id")), "")]
            xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
            check_cells(_extent(xml), name)
            if red_styles:
                tags = re.findall(rb'<(?:\w+:)?c\b[^>]* s="(?:%s)"[^>]*>' % red_styles, xml)
                places = filter(None, (re.search(rb' r="([A-Z]+)(\d+)"', tag) for tag in tags))
                reds[sheet.get("name", "")] = [(int(at[2]) - 1, _column_number(at[1])) for at in places]
        return reds


def _elements(archive: zipfile.ZipFile, member: str, *path: str) -> Iterator[etree._Element]:
    if member in archive.namelist():
        root = etree.fromstring(archive.read(member), etree.XMLParser(resolve_entities=False))
        yield from root.iterfind(".//" + "/".join(f"{{*}}{tag}" for tag in path))


def _red_styles(archive: zipfile.ZipFile) -> Iterator[bytes]:
    red_fills = set()
    for number, fill in enumerate(_elements(archive, "xl/styles.xml", "fills", "fill")):
        colour = fill.find("{*}patternFill[@patternType='solid']/{*}fgColor")
        if colour is not None and (
            colour.get("rgb", "").upper().endswith("FF0000") or colour.get("indexed") in _RED_INDEXES
        ):
            red_fills.add(str(number))
    for number, style in enumerate(_elements(archive, "xl/styles.xml", "cellXfs", "xf")):
        if style.get("fillId") in red_fills:
            yield str(number).encode()


def _red_in_xls(raw: bytes) -> Reds:
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=raw, formatting_info=True, logfile=io.StringIO(), ignore_workbook_corruption=True
        )
    except Exception as error:  # xlrd raises whatever its parser happens to hit
        raise CalamineError(str(error)) from error
    fills = [style.background for style in book.xf_list]
    red = [fill.fill_pattern and book.colour_map.get(fill.pattern_colour_index) == (255, 0, 0) for fill in fills]
    if not any(red):
        return {}
    return {
        sheet.name: [
            (row, at) for row in range(sheet.nrows) for at in range(sheet.ncols) if red[sheet.cell_xf_index(row, at)]
        ]
        for sheet in book.sheets()
    }
