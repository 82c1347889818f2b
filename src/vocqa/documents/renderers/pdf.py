"""PDF through Typst. The document reaches the template as JSON, so no text of it is ever Typst's markup."""

import json
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import pylopdf_fonts_zh_cn
import typst

from vocqa.documents.model import MARGIN_MM, Block, Document, Grid, Picture

_TEMPLATE = Path(__file__).parents[1] / "templates" / "document.typ"
PICTURE_DPI = 160


@cache
def _fonts() -> typst.Fonts:
    """Only the packaged ones, so that a page looks the same on every machine."""
    return typst.Fonts(include_system_fonts=False, font_paths=[str(pylopdf_fonts_zh_cn.sans_path().parent)])


def _block(block: Block) -> dict[str, Any]:
    if not isinstance(block, Grid):
        return {"kind": "picture" if isinstance(block, Picture) else "paragraph", **vars(block)}
    cells: list[list[Any]] = [[], []]
    for row, _column, cell in block.placed():
        is_plain = cell.columns == cell.rows == 1 and cell.style in ("centre", "number")
        cells[row >= block.heading_rows].append(cell.text if is_plain else vars(cell))
    fields = {
        "widths": list(block.widths),
        "height": block.row_height,
        "ruled": block.is_ruled,
        "dense": block.is_dense,
    }
    return {"kind": "grid", "head": cells[0], "body": cells[1], **fields}


def write(document: Document, path: Path) -> None:
    sections = [
        {"landscape": each.is_landscape, "blocks": list(map(_block, each.blocks))} for each in document.sections
    ]
    data = json.dumps(vars(document) | {"sections": sections, "margin": MARGIN_MM}, ensure_ascii=False)
    # Tagging thousands of table cells for screen readers would double the time. The HTML serves them.
    path.write_bytes(
        typst.compile(_TEMPLATE.read_bytes(), font_paths=_fonts(), sys_inputs={"data": data}, pdf_tags=False)
    )


@lru_cache(maxsize=16)
def as_png(picture: Picture) -> bytes:
    """For the formats that take no SVG."""
    source = f"""#set page(width: {picture.width}mm, height: {picture.height}mm, margin: 0mm)
        #image(bytes(sys.inputs.svg), format: "svg", width: 100%)"""
    return typst.compile(
        source.encode(), font_paths=_fonts(), sys_inputs={"svg": picture.svg}, format="png", ppi=PICTURE_DPI
    )
