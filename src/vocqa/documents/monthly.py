"""A station's monthly report."""

from collections.abc import Iterator, Sequence

import polars as pl

from vocqa.auditing.result import AuditResult
from vocqa.chemistry.compounds import compound
from vocqa.documents.forms.base import fields, left, note, signatures, table
from vocqa.documents.model import Block, Document, Paragraph, Section, clean
from vocqa.documents.overview import Overview, Table, shown
from vocqa.i18n import _
from vocqa.version import __version__

_LONG_TEXT = 24


def _blocks(given: Table) -> Iterator[Block]:
    rows = [["" if cell is None else str(cell) for cell in row] for row in given.rows]
    yield Paragraph(given.title, "heading")
    if not rows:
        yield Paragraph(_("None."))
        return
    lengths = [max(len(cell.encode("gb18030", "replace")) for cell in column) for column in zip(*rows, strict=True)]
    widths = [min(max(length, 8), 40) for length in lengths]
    cells = [
        [left(cell) if width > _LONG_TEXT else cell for cell, width in zip(row, widths, strict=True)] for row in rows
    ]
    yield table(widths, [given.headings], cells)


def _amounts(result: AuditResult) -> Table:
    value = pl.col("value")
    valid = result.values.filter(status="valid").group_by("compound", maintain_order=True)
    figures = valid.agg(mean=value.mean(), least=value.min(), most=value.max(), at=pl.col("time").get(value.arg_max()))
    rows = [
        [entry, *(shown(each, 3 if entry.is_voc else 1) for each in amounts), f"{time:%m-%d %H:%M}"]
        for id, *amounts, time in sorted(figures.rows(), key=lambda row: compound(row[0]).order)
        for entry in [compound(id)]
    ]
    headings = [_("Compound"), _("Mean"), _("Minimum"), _("Maximum"), _("Hour of the maximum")]
    return Table(_("Valid hourly values (nmol/mol; NMHC and THC as carbon)"), headings, rows)


def monthly_report(result: AuditResult, month: str, records: Sequence[Table], remark: str, banner: str) -> Document:
    """`records` are the month's reviews and checks."""
    overview = Overview(result)
    title = _("Monthly report for {month}", month=month)
    blocks: list[Block] = [Paragraph(title, "title"), fields(*([fact] for fact in overview.facts()))]
    blocks += [Paragraph(clean(sentence)) for sentence in overview.verdict()]
    if overview.summary["top_ofp"]:
        blocks += [*_blocks(overview.composition()), *_blocks(overview.top_ozone_formers()), note(overview.state())]
    for each in (_amounts(result), *records, overview.validity()):
        blocks += _blocks(each)
    blocks += [note(remark), note(_("Written by vocqa {version}.", version=__version__))]
    blocks.append(signatures((_("Prepared by"), ""), (_("Checked by"), "")))
    return Document(title, [Section(month, blocks)], banner=banner)
