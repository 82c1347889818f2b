"""The forms for the list of target compounds: CNEMC 2019 Appendix 5."""

from collections.abc import Iterator

import numpy as np

from vocqa.chemistry.compounds import CLASSES
from vocqa.documents.forms import records
from vocqa.documents.forms.base import CROSS, TICK, Filling, form, legend, note, number, numbered, signed, table
from vocqa.documents.forms.records import AMOUNT
from vocqa.documents.model import Block, Cell
from vocqa.i18n import Text, _
from vocqa.metrology.figures.peaks import neighbours, peaks
from vocqa.metrology.records import is_known, substance


def requirement(filling: Filling, blank: str, *ids: str) -> Block:
    """The limits that were applied, or on a blank form the appendix's."""
    found = [each for id in ids if (each := filling.find(id)) and each.criterion.has_limit]
    texts = [_("{place}: {cause}", place=each.title, cause=each.limit) for each in found]
    return note(_("Requirement: {text}", text="; ".join(texts) or blank))


@form("cnemc-5.1", Text("Blank test"), "CNEMC 2019, 5-1")
def blanks(filling: Filling) -> Iterator[Block]:
    columns = [records.detection_limits(filling), filling.column("system_blank"), filling.column("blank")]
    headings = [text + AMOUNT for text in (_("System's detection limit"), _("System blank"), _("Zero-air blank"))]
    rows = ([*lead, *(column.get(id) for column in columns)] for lead, id in numbered(filling.compounds))
    yield from legend(table([6, 34, 20, 20, 20], [[_("No."), _("Compound"), *headings]], rows))
    yield requirement(filling, _("no blank is above the detection limit"), "blank")
    yield signed(filling)


@form("cnemc-5.2", Text("Detection limit test"), "CNEMC 2019, 5-2")
def detection_limits(filling: Filling) -> list[Block]:
    limit = _("at most 0.15 nmol/mol for 90 % of compounds, including ethane and ethylene")
    return [*records.mdl_table(filling), requirement(filling, limit, "mdl"), signed(filling)]


@form("cnemc-5.3", Text("Calibration curve test"), "CNEMC 2019, 5-3")
def curves(filling: Filling) -> Iterator[Block]:
    by_compound, fitted = filling.runs("curve"), records.fitted_curves(filling)
    means = {id: records.level_means(by_compound.get(id)) for id in filling.compounds}
    count = min(max([5, *(len(levels) for levels, _responses in means.values())]), 12)
    columns, rows = [filling.column("r"), filling.column("lowest_point_bias")], []

    def padded(name: str, values: list[Cell]) -> list[object]:
        return [name, *values[:count], *[""] * (count - len(values))]

    for lead, id in numbered(filling.compounds):
        levels, responses = means[id]
        own = fitted.get(id)
        back = (
            [number(float(np.mean(own.back[np.isclose(own.nominal, level, 0.05)]))) for level in levels] if own else []
        )
        tail = [Cell(cell.text, rows=3, style=cell.style) for cell in (column.get(id, Cell()) for column in columns)]
        nominal = padded(_("Nominal") + " (nmol/mol)", [number(level, None) for level in levels])
        rows.append([*(Cell(str(text), rows=3) for text in lead), *nominal, *tail])
        rows.append(padded(_("Read back") + " (nmol/mol)", back))
        rows.append(padded(_("Peak area"), [number(response, None) for response in responses]))
    headings = [
        _("No."),
        _("Compound"),
        _("Point"),
        *range(1, count + 1),
        _("Correlation coefficient"),
        _("Bias of the lowest point") + " (%)",
    ]
    yield from legend(table([5, 18, 22, *[9] * count, 11, 11], [headings], rows))
    yield requirement(filling, _("injected from low to high; r at least 0.99"), "r")
    yield signed(filling)


@form("cnemc-5.4", Text("Precision and accuracy over the period"), "CNEMC 2019, 5-4")
def period(filling: Filling) -> list[Block]:
    limit = _("both at most 20 % by FID, and 30 % by MS")
    return [
        *records.period_table(filling),
        requirement(filling, limit, "period_precision", "period_trueness"),
        signed(filling),
    ]


@form("cnemc-5.5", Text("Resolution test"), "CNEMC 2019, 5-5")
def resolution(filling: Filling) -> Iterator[Block]:
    judgement, evaluated = filling.find("resolution"), filling.evaluated
    found = peaks(evaluated.study, judgement.criterion) if evaluated and judgement else {}
    shown = (
        {each.compound: (each.partner, number(each.value, 2)) for each in neighbours(evaluated.study, found)}
        if evaluated
        else {}
    )
    partners = {verdict.figure.compound: verdict.figure.partner for verdict in judgement.verdicts} if judgement else {}
    shown |= {id: (partners[id], cell) for id, cell in filling.column("resolution").items()}
    rows = (
        [*lead, *(number(value) for value in found.get(id, (None, None))), cell, partner and substance(partner)]
        for lead, id in numbered([id for id in filling.compounds if id in found] or filling.compounds)
        for partner, cell in [shown.get(id, (None, Cell()))]
    )
    headings = [
        _("No."),
        _("Compound"),
        _("Retention time") + " (min)",
        _("Peak width") + " (min)",
        _("Resolution"),
        _("From the peak of"),
    ]
    yield from legend(table([6, 28, 15, 13, 10, 28], [headings], rows))
    yield note(_("Requirement: {text}", text=_("at least 1 for the key pairs")))
    yield signed(filling)


@form("cnemc-5.6", Text("Residue after a high concentration"), "CNEMC 2019, 5-6")
def residue(filling: Filling) -> Iterator[Block]:
    limits, blanks, after, residues = (
        records.detection_limits(filling),
        filling.runs("blank"),
        filling.runs("residue"),
        filling.column("residue"),
    )
    headings = [_("System's detection limit"), _("Zero-air blank"), _("Zero air after the high standard"), _("Residue")]
    rows = (
        [
            *lead,
            limits.get(id),
            records.last(blanks.get(id), "measured"),
            records.last(after.get(id), "measured"),
            residues.get(id),
        ]
        for lead, id in numbered(filling.compounds)
    )
    yield from legend(
        table([6, 30, 16, 16, 16, 16], [[_("No."), _("Compound"), *(text + AMOUNT for text in headings)]], rows)
    )
    yield requirement(filling, _("at most 0.1 nmol/mol for 90 % of compounds"), "residue")
    yield signed(filling)


@form("cnemc-5.7", Text("List of target compounds"), "CNEMC 2019, 5-7")
def target_list(filling: Filling) -> Iterator[Block]:
    conclusion = filling.evaluated.conclusions.get("target-list") if filling.evaluated else None
    decided = {row["compound"]: row for row in conclusion.data} if conclusion else {}
    rows = []
    for place, id in enumerate(filling.compounds, 1):
        entry = substance(id)
        rows.append(
            [
                place,
                entry.chinese,
                entry.english,
                id.replace("+", "\n") if is_known(id) else "",
                CLASSES.get(entry.group),
            ]
        )
        if own := decided.get(id):
            mark = {True: TICK, False: CROSS, None: _("undecided")}[own["stays"]]
            rows[-1] += [
                _("{mark} (must be measured)", mark=mark) if own["must_measure"] else mark,
                ", ".join(own["reasons"]),
            ]
    headings = [
        _("No."),
        _("Chinese name"),
        _("English name"),
        "CAS",
        _("Class"),
        _("Target compound"),
        _("Reason for removal"),
    ]
    yield table([5, 21, 25, 12, 12, 14, 12], [headings], rows)
    yield note(
        _(
            "F.C curve; F.M detection limit; F.Q quantification limit; F.R resolution; F.B residue; F.A accuracy; "
            "F.P precision."
        )
    )
    yield note(_("The ten compounds with the highest local ozone formation potential must be measured."))
    yield signed(filling)
