"""Calibration certificates (Appendix B) and raw records (Appendix A) of both specifications. They carry no verdict."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from vocqa.chemistry.compounds import NMHC
from vocqa.chemistry.names import ids_of
from vocqa.documents.forms.base import (
    FORMS,
    Filling,
    Form,
    fields,
    figure_cell,
    left,
    note,
    number,
    numbered,
    signatures,
    table,
)
from vocqa.documents.forms.results import figure_table
from vocqa.documents.model import Block, Cell, Grid, Paragraph, Section, clean
from vocqa.facts import LISTS, show_fact
from vocqa.i18n import Listing, Text, _
from vocqa.metrology.certificates import Certificate
from vocqa.metrology.figures.addition import Addition
from vocqa.metrology.judging import Judgement, described, shown
from vocqa.metrology.protocols import protocol
from vocqa.metrology.records import substance
from vocqa.metrology.statistics import UndefinedError
from vocqa.metrology.study import Runs

Body = Callable[[Filling], Iterable[Block]]
_SPECIFICATIONS = {
    "nmhc": Text("Calibration specification for ambient NMHC continuous automatic monitoring systems"),
    "voc": Text("Calibration specification for online ambient VOC monitoring instruments"),
}
_CERTIFICATE, _RECORD = Text("Calibration certificate"), Text("Raw record of the calibration")


def _heading(text: object) -> Paragraph:
    return Paragraph(clean(text), "heading")


def _standards(filling: Filling) -> list[Block]:
    title, columns = LISTS["standards"]
    rows = ([show_fact(row.get(id)) for id in columns] for row in filling.facts.get("standards", ()))
    return [
        _heading(title),
        table([20, 16, 13, 22, 15, 14], [list(columns.values())], rows, least_rows=1 if filling.evaluated else 3),
    ]


def _object_and_place(kind: str, filling: Filling) -> list[list[tuple[object, object]]]:
    place = filling.fact("place") or filling.fact("laboratory_address")
    return [
        [filling.field("instrument_name"), filling.field("model")],
        [filling.field("manufacturer"), filling.field("serial")],
        [filling.field("measuring_range"), (_("Date of calibration"), filling.fact("date"))],
        [(_("Specification"), f"{filling.fact('specification')} {_SPECIFICATIONS[kind]}".strip())],
        [(_("Place of calibration"), place)],
        [(_("Temperature, humidity and pressure"), filling.conditions)],
    ]


def _status(filling: Filling) -> Certificate | None:
    return Certificate.of(filling.evaluated.study, filling.evaluated.judgements) if filling.evaluated else None


def _draft_notice(own: Certificate | None) -> list[Block]:
    if not own or not own.missing:
        return []
    return [Grid([1], [[left(_("The certificate is a draft. It lacks: {items}.", items=Listing(own.missing, 60)))]])]


def _deviations(own: Certificate | None) -> list[Block]:
    texts = (own.deviations or [_("None.")]) if own else [" "]
    return [_heading(_("Deviations from the specification")), *(Paragraph(clean(text)) for text in texts)]


def _certificate(kind: str, results: Body, filling: Filling) -> Iterator[Section]:
    own = _status(filling)
    issuer = " ".join(filter(None, (filling.fact("issuer"), filling.fact("issuer_title"))))
    details = fields(
        [filling.field("certificate_number")],
        [filling.field("laboratory")],
        [filling.field("laboratory_address")],
        [filling.field("client")],
        [filling.field("client_address")],
        *_object_and_place(kind, filling),
        [filling.field("received"), (_("Next calibration due by"), show_fact(own and own.due))],
        [(_("Sampling procedure"), filling.fact("sampling") or _("not applicable"))],
        height=8.5,
    )
    signers = signatures((_("Calibrated by"), filling.fact("operator")), (_("Verified by"), filling.fact("reviewer")))
    statements = [
        _("The results are valid only for the item calibrated."),
        _("This certificate may not be reproduced in part without the laboratory's written approval."),
    ]
    closing: list[Block] = [
        signers,
        signatures((_("Issued by"), issuer), (_("Organisation (official seal)"), "")),
        *map(note, statements),
    ]
    yield Section(str(_CERTIFICATE), [Paragraph(str(_CERTIFICATE), "cover"), *_draft_notice(own), details, *closing])
    traceable = note(_("The results are traceable through these standards and their certificates."))
    remark = note(
        _("The reference values are not limits: this certificate gives no verdict. Uncertainties are expanded, k = 2.")
    )
    title = _("Results of the calibration")
    yield Section(
        title,
        [*_standards(filling), traceable, *_deviations(own), Paragraph(title, "title"), *results(filling), remark],
    )


def _record(kind: str, body: Body, filling: Filling) -> Iterator[Section]:
    own = _status(filling)
    details = fields(
        [filling.field("record_number"), filling.field("certificate_number")],
        [filling.field("client")],
        *_object_and_place(kind, filling),
    )
    blocks = [
        Paragraph(str(_RECORD), "title"),
        *_draft_notice(own),
        details,
        *_standards(filling),
        *body(filling),
        *_deviations(own),
    ]
    if filling.evaluated:
        blocks += [note(each.text) for each in filling.evaluated.study.notes]
    signers = signatures((_("Calibrated by"), filling.fact("operator")), (_("Verified by"), filling.fact("reviewer")))
    yield Section(str(_RECORD), [*blocks, signers])


def _judgements(kind: str, filling: Filling, *ids: str) -> list[Judgement]:
    """On a blank form, the criteria without any figure."""
    every = (
        filling.evaluated.judgements
        if filling.evaluated
        else list(map(described, protocol(f"{kind}-calibration", "shaepi-028").criteria))
    )
    return [each for id in ids for each in every if each.criterion.id == id]


def _by_level(judgements: Iterable[Judgement]) -> dict[tuple[str | None, float | None], Cell]:
    return {
        (each.figure.compound, each.figure.level): figure_cell(own, each) for own in judgements for each in own.verdicts
    }


def _nmhc_results(filling: Filling) -> Iterator[Block]:
    find = partial(_judgements, "nmhc", filling)
    uncertainties = {
        each.figure.level: f"{own.with_unit(value)}\n({shown(100 * value / each.figure.level, own.recipe)} %)"
        for own in find("expanded_uncertainty", "error_uncertainty")
        for each in own.verdicts
        if (value := each.figure.value) is not None and each.figure.level
    }
    rows: list[list[object]] = []
    for judgement in find("blank", "indication_error", "middle_error", "repeatability", "response_factor"):
        is_error = judgement.criterion.figure == "indication_error"
        reference = find("indication_error")[0].limit if is_error else judgement.limit
        for figure in (verdict.figure for verdict in judgement.verdicts):
            at = "" if figure.level is None else f" ({figure.level:g} nmol/mol)"
            known = uncertainties.get(figure.level or 0) if is_error else None
            rows.append(
                [
                    left(f"{judgement.title}{at}"),
                    judgement.with_unit(figure.value),
                    known or "/",
                    reference,
                ]
            )
        if not judgement.verdicts and judgement.criterion.has_limit:
            rows.append([left(judgement.title), "", "", reference])
    yield table([42, 19, 20, 19], [[_("Item"), _("Result"), _("Uncertainty"), _("Reference value")]], rows)
    yield note(_("Amounts are as carbon."))


def _readings(groups: list[tuple[object, Runs | None, Cell | None]], count: int, column: str, tail: str) -> Grid:
    """A row for each group: its name, level, readings, their mean, and its figure."""
    known = [[] if runs is None else runs.frame[column].drop_nulls().to_list() for _name, runs, _cell in groups]
    count = max([count, *map(len, known)])
    shown_count, rows = min(count, 10), []
    for (name, runs, cell), values in zip(groups, known, strict=True):
        own = [number(value, None) for value in values]
        parts = [own[first : first + shown_count] for first in range(0, len(own) or 1, shown_count)]
        lead = [Cell(clean(name), rows=len(parts)), number(runs.first("nominal") if runs else None, None, len(parts))]
        end = [
            number(sum(values) / len(values) if values else None, 2, len(parts)),
            Cell(cell.text if cell else "", rows=len(parts)),
        ]
        padded = [[*part, *[Cell()] * (shown_count - len(part))] for part in parts]
        rows += [[*lead, *padded[0], *end], *padded[1:]]
    headings = [_("Compound"), _("Nominal") + "\n(nmol/mol)", *range(1, shown_count + 1), _("Mean"), tail]
    return table([17, 13, *[10] * shown_count, 11, 11], [headings], rows)


def _levels(
    filling: Filling, tests: Iterable[str], figures: dict[tuple[str | None, float | None], Cell]
) -> list[tuple[object, Runs | None, Cell | None]]:
    by_compound = filling.runs(*tests)
    return [
        (substance(id), runs, figures.get((id, level)))
        for id in filling.compounds
        if id in by_compound
        for (level,), runs in by_compound[id].by("level").items()
    ]


def _nmhc_record(filling: Filling) -> Iterator[Block]:
    find, blank = partial(_judgements, "nmhc", filling), (substance(NMHC), None, None)
    yield _heading("1. " + _("Blank"))
    yield _readings([(substance(NMHC), filling.runs("blank").get(NMHC), Cell("/"))], 3, "measured", _("Note"))
    yield _heading("2. " + _("Indication error"))
    yield _readings(
        _levels(filling, ["accuracy", "check"], _by_level(find("indication_error"))) or [blank] * 2,
        3,
        "measured",
        _("Indication error") + " (%)",
    )
    yield _heading("3. " + _("Repeatability"))
    yield _readings(
        _levels(filling, ["repeatability"], _by_level(find("repeatability"))) or [blank],
        6,
        "measured",
        _("Repeatability") + " (%)",
    )
    yield _heading("4. " + _("Response factor"))
    factors, responses = _by_level(find("response_factor")), filling.runs("response")
    propane, *others = ids_of("propane", "ethylene", "toluene", "ethyl acetate", "trichloroethylene")
    groups: list[tuple[object, Runs | None, Cell | None]] = [
        (substance(propane), responses.get(propane) or responses.get(NMHC), Cell("/"))
    ]
    yield _readings(
        groups + [(substance(id), responses.get(id), factors.get((id, None))) for id in others],
        3,
        "response",
        _("Response factor"),
    )
    yield note(_("Amounts are as carbon."))
    if curve := filling.runs("curve").get(NMHC):
        yield _heading("5. " + _("Calibration curve"))
        yield table(
            [1, 1],
            [[_("Nominal") + " (nmol/mol)", _("Peak area")]],
            ([number(x, None), number(y, None)] for x, y in zip(curve["nominal"], curve["response"], strict=True)),
        )
        yield note(
            Listing(f"{each.title} = {each.result}" for each in find("slope", "intercept", "r", "residual_deviation"))
        )
    budget = [
        each
        for each in find(
            "u_gas", "u_curve", "u_repeatability", "u_rounding", "standard_uncertainty", "expanded_uncertainty"
        )
        if each.verdicts
    ]
    if budget:
        yield _heading("6. " + _("Uncertainty of the indication error (Appendix D)"))
        rows = (
            [
                left(each.title),
                number(own.figure.level, None),
                number(own.figure.value),
                shown(own.figure.value, each.recipe),
            ]
            for each in budget
            for own in each.verdicts
        )
        headings = [_("Source"), *(f"{text} (nmol/mol)" for text in (_("Nominal"), _("Calculated"), _("Rounded up")))]
        yield table([34, 22, 22, 22], [headings], rows)


def _voc_results(filling: Filling) -> Iterator[Block]:
    find = partial(_judgements, "voc", filling)
    yield from figure_table(
        filling, find("slope", "intercept", "r", "repeatability", "expanded_uncertainty"), with_detector=False
    )
    errors, by_compound = _by_level(find("indication_error")), {}  # type: ignore[var-annotated]
    for (id, level), cell in errors.items():
        by_compound.setdefault(id, []).extend([number(level, 1), cell])
    count = min(max([8, *map(len, by_compound.values())]) // 2, 8)
    headings = [_("No."), _("Compound"), *[_("Nominal") + "\n(nmol/mol)", _("Error") + "\n(%)"] * count]
    yield table(
        [5, 21, *[11, 7.5] * count],
        [headings],
        ([*lead, *by_compound.get(id, [])[: 2 * count]] for lead, id in numbered(filling.compounds)),
    )
    references = (
        _("{place}: {cause}", place=each.title, cause=described(each.criterion).limit)
        for each in find("r", "indication_error", "repeatability")
    )
    yield note(_("{place}: {cause}", place=_("Reference value"), cause="; ".join(references)))


def _voc_record(filling: Filling) -> Iterator[Block]:
    find = partial(_judgements, "voc", filling)
    if ions := [each for each in find("ion_abundance") if each.verdicts or not filling.evaluated]:
        yield _heading(_("BFB ion abundances"))
        yield table(
            [2, 1, 1],
            [["m/z", _("Requirement"), _("Result")]],
            ([each.criterion.options["label"], each.limit, each.result if each.verdicts else ""] for each in ions),
        )
    errors, by_compound, rows = _by_level(find("indication_error")), filling.runs("curve"), []
    for id in filling.compounds:
        try:
            own = Addition.of(by_compound[id]) if id in by_compound else None
        except UndefinedError:
            own = None
        levels = (
            [
                [
                    number(added, None),
                    number(level / 1000, None),
                    number(area, None),
                    number(net, None),
                    number(calculated, None),
                    errors.get((id, level)),
                ]
                for added, level, area, net, calculated in zip(
                    own.added, own.nominal.tolist(), own.area, own.line.y, own.calculated, strict=True
                )
            ]
            if own
            else [[] for _level in range(4)]
        )
        rows += [[Cell(clean(substance(id)), rows=len(levels)), *levels[0]], *levels[1:]]
    headings = [
        _("Added") + " R\n(µg/min)",
        _("Nominal") + " X\n(µmol/mol)",
        _("Mean area") + " A",
        _("Net area") + " Y",
        _("Calculated") + " S",
        _("Error") + " (%)",
    ]
    yield _heading("1. " + _("Linearity and error"))
    yield table([22, 14, 14, 13, 13, 13, 11], [[_("Compound"), *headings]], rows)
    yield from figure_table(filling, find("background_area", "slope", "intercept", "r"), with_detector=False)
    yield note(_("The curve is Y = slope × X + intercept, with X in nmol/mol."))
    yield _heading("2. " + _("Repeatability"))
    groups = _levels(filling, ["repeatability"], _by_level(find("repeatability"))) or [
        (substance(id), None, None) for id in filling.compounds
    ]
    yield _readings(groups, 6, "response", _("Repeatability") + " (%)")
    yield _heading("3. " + _("Uncertainty of the indication error (Appendix D)"))
    yield from figure_table(
        filling, find("u_gas", "u_repeatability", "standard_uncertainty", "expanded_uncertainty"), with_detector=False
    )


for kind, results, record in (("nmhc", _nmhc_results, _nmhc_record), ("voc", _voc_results, _voc_record)):
    source = f"JJF ({kind.upper()})"
    FORMS[f"{kind}-certificate"] = Form(
        _CERTIFICATE, partial(_certificate, kind, results), f"{source} B", "certificate", "certificate_number"
    )
    FORMS[f"{kind}-record"] = Form(_RECORD, partial(_record, kind, record), f"{source} A", "record")
