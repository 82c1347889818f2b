"""Word documents. Tables are written as XML, since python-docx takes seconds over a thousand cells."""

import io
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.enum.section import WD_ORIENT
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor

from vocqa.documents.model import MARGIN_MM, PAGE_MM, Cell, Document, Grid, Paragraph, Picture, Section

_TWIPS = 1440 / 25.4  # in a mm
_SANS = '<w:rFonts w:ascii="Arial" w:hAnsi="Arial" w:eastAsia="黑体"/>'
_RED = "B3261E"
_SIZES = {"cover": 23, "title": 14, "heading": 11, "text": 10, "note": 8.5, "centre": 14}


def _run(text: str, size: float, properties: str = "") -> str:
    lines = "<w:br/>".join(f'<w:t xml:space="preserve">{escape(line)}</w:t>' for line in text.split("\n"))
    return f'<w:r><w:rPr>{properties}<w:sz w:val="{2 * size:.0f}"/></w:rPr>{lines}</w:r>'


def _cell(cell: Cell, width: float, size: float, is_continued: bool) -> str:
    merge = "<w:vMerge/>" if is_continued else '<w:vMerge w:val="restart"/>' * (cell.rows > 1)
    properties = {"label": _SANS, "outside": f'<w:color w:val="{_RED}"/>'}.get(cell.style, "")
    text = "" if is_continued else cell.text + "*" * (cell.style == "outside")
    return (
        f'<w:tc><w:tcPr><w:tcW w:w="{width:.0f}" w:type="dxa"/><w:gridSpan w:val="{cell.columns}"/>{merge}'
        f'<w:vAlign w:val="center"/></w:tcPr><w:p><w:pPr><w:jc w:val="{"left" if cell.style == "left" else "center"}"/>'
        f"</w:pPr>{_run(text, size, properties)}</w:p></w:tc>"
    )


def _table(grid: Grid, width: float) -> Any:
    widths = [width * _TWIPS * each / sum(grid.widths) for each in grid.widths]
    rows: list[dict[int, str]] = [{} for _ in grid.rows]
    for row, column, cell in grid.placed():
        for down in range(cell.rows):
            own = sum(widths[column : column + cell.columns])
            rows[row + down][column] = _cell(cell, own, 8 if grid.is_dense else 9.5, is_continued=down > 0)
    height = (grid.row_height or (5 if grid.is_dense else 7)) * _TWIPS
    body = "".join(
        f'<w:tr><w:trPr><w:cantSplit/><w:trHeight w:val="{height:.0f}"/>'
        f"{'<w:tblHeader/>' * (number < grid.heading_rows)}</w:trPr>"
        f"{''.join(cells[column] for column in sorted(cells))}</w:tr>"
        for number, cells in enumerate(rows)
    )
    sides = ("top", "left", "bottom", "right", "insideH", "insideV") * grid.is_ruled
    borders = "".join(f'<w:{side} w:val="single" w:sz="4" w:color="000000"/>' for side in sides)
    margins = "".join(f'<w:{side} w:w="40" w:type="dxa"/>' for side in ("left", "right"))
    columns = "".join(f'<w:gridCol w:w="{each:.0f}"/>' for each in widths)
    return parse_xml(
        f'<w:tbl {nsdecls("w")}><w:tblPr><w:tblW w:w="{sum(widths):.0f}" w:type="dxa"/><w:tblBorders>{borders}'
        f'</w:tblBorders><w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>'
        f"<w:tblGrid>{columns}</w:tblGrid>{body}</w:tbl>"
    )


def _paragraph(file: Any, given: Paragraph) -> None:
    paragraph, is_heading = file.add_paragraph(), given.style in ("cover", "title", "heading")
    run = _run(given.text, _SIZES[given.style], _SANS * is_heading)
    layout = paragraph.paragraph_format
    layout.space_before, layout.space_after = Mm(given.space_before + (3 if is_heading else 1)), Mm(2)
    layout.keep_with_next = is_heading
    if given.style in ("cover", "title", "centre"):
        layout.alignment = WD_ALIGN_PARAGRAPH.CENTER
    paragraph._p.append(parse_xml(run.replace("<w:r>", f"<w:r {nsdecls('w')}>")))


def _set_up(page: Any, section: Section, document: Document) -> None:
    width, height = PAGE_MM[::-1] if section.is_landscape else PAGE_MM
    page.orientation = WD_ORIENT.LANDSCAPE if section.is_landscape else WD_ORIENT.PORTRAIT
    page.page_width, page.page_height = Mm(width), Mm(height)
    page.left_margin = page.right_margin = Mm(MARGIN_MM)
    page.top_margin, page.bottom_margin = Mm(22), Mm(20)
    page.header.is_linked_to_previous = False
    head = page.header.paragraphs[0]
    head.style = "Normal"
    head.paragraph_format.tab_stops.add_tab_stop(Mm(section.text_width), WD_TAB_ALIGNMENT.RIGHT)
    head.add_run(document.banner).font.color.rgb = RGBColor.from_string(_RED)
    head.add_run(f"\t{document.number}")


def write(document: Document, path: Path) -> None:
    file: Any = docx.Document()
    file.core_properties.title, file.core_properties.author, file.core_properties.comments = (
        document.title[:250],
        "",
        "",
    )
    normal = file.styles["Normal"]
    normal.font.name, normal.font.size = "Times New Roman", Pt(8.5)
    normal.element.rPr.rFonts.set(qn("w:eastAsia"), "宋体")
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = 0, 1
    foot = file.sections[0].footer.paragraphs[0]
    foot.alignment = WD_ALIGN_PARAGRAPH.CENTER
    for words, field in zip(document.footer, ("PAGE", "NUMPAGES", ""), strict=True):
        foot.add_run(words)
        if field:
            foot._p.append(
                parse_xml(f'<w:fldSimple {nsdecls("w")} w:instr="{field}"><w:r><w:t>1</w:t></w:r></w:fldSimple>')
            )
    for number, section in enumerate(document.sections):
        _set_up(file.add_section() if number else file.sections[0], section, document)
        for block in section.blocks:
            if isinstance(block, Paragraph):
                _paragraph(file, block)
            elif isinstance(block, Picture):
                from vocqa.documents.renderers.pdf import as_png

                file.add_picture(io.BytesIO(as_png(block)), width=Mm(block.width))
            else:
                # The empty paragraph keeps Word from joining two tables.
                file.add_paragraph()._p.addprevious(_table(block, section.text_width))
    file.save(str(path))
