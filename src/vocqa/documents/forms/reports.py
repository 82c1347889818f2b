"""The reports of T/SHAEPI 028: commissioning (Appendix C), trial run (D) and acceptance (E)."""

from collections.abc import Iterator, Sequence

from vocqa.arrays import spans
from vocqa.documents.forms.base import (
    CROSS,
    FORMS,
    TICK,
    Filling,
    Form,
    fields,
    label,
    left,
    signatures,
    table,
    yes_or_no,
)
from vocqa.documents.forms.checklists import box, grouped, items
from vocqa.documents.forms.results import headline
from vocqa.documents.model import Block, Cell, Grid, Paragraph, Section
from vocqa.facts import FACTS, show_fact
from vocqa.i18n import Text, _
from vocqa.metrology.figures.trial import in_outages, trial_status
from vocqa.metrology.judging import Judgement, described
from vocqa.metrology.protocols import protocol
from vocqa.observations import show_time
from vocqa.standards.causes import CAUSES, Status

_MOST_GAPS = 60


def _cover(title: Text, filling: Filling) -> Section:
    def line(name: object, value: str, space: float = 0) -> Paragraph:
        return Paragraph(_("{place}: {cause}", place=name, cause=value or "_" * 24), "centre", space)

    blocks = [
        Paragraph(_("Continuous automatic monitoring system\nfor ambient volatile organic compounds"), "cover", 40),
        Paragraph(str(title), "cover"),
        line(*filling.field("station"), 45),
        line(*filling.field("instrument_name")),
        line(_("Organisation (official seal)"), filling.fact("organisation"), 40),
        Paragraph(filling.fact("date") or _("Date: __________"), "centre"),
    ]
    return Section(_("Cover"), blocks)


def _page(number: int, title: str, *blocks: Block) -> Section:
    return Section(title, [Paragraph(_("Table {number}  {title}", number=number, title=title), "title"), *blocks])


def _ticks(answer: bool | None) -> list[str]:
    return [TICK * (answer is True), CROSS * (answer is False)]


def _answer_headings(*lead: Cell, tail: Sequence[Cell] = ()) -> list[list[Cell]]:
    return [[*lead, label(_("Meets the requirement"), 2), *tail], [label(_("Yes") + TICK), label(_("No") + CROSS)]]


def _site_checklist(*groups: tuple[str, str]) -> Grid:
    rows = [row for group, text in groups for row in grouped(group, ([left(item)] for item in items(text)))]
    return table([13, 69, 9, 9], _answer_headings(label(_("Item"), rows=2), label(_("Requirement"), rows=2)), rows)


def _results(filling: Filling, protocol_id: str, *groups: tuple[str, Sequence[str]]) -> Grid:
    """The criteria with these ids, in groups. A group without a name has one criterion."""
    declared = {each.id: described(each) for each in protocol(protocol_id, "shaepi-028").criteria}

    def row(id: str, span: int) -> list[object]:
        own: Judgement | None = filling.find(id)
        shown = own or declared[id]
        return [
            label(shown.title, span),
            left("\n".join(own.result_parts) if own else ""),
            *_ticks(own.passed if own else None),
            left(shown.limit),
        ]

    rows: list[list[object]] = []
    for group, ids in groups:
        rows += grouped(group, (row(id, 1) for id in ids)) if group else [row(id, 2) for id in ids]
    headings = _answer_headings(
        label(_("Item"), 2, 2), label(_("Result"), rows=2), tail=[label(_("Requirement"), rows=2)]
    )
    return table([10, 16, 31, 7, 7, 29], headings, rows)


def _approvals() -> Grid:
    return signatures((_("Prepared by"), ""), (_("Checked by"), ""), (_("Approved by"), ""))


def _pairs(filling: Filling, *rows: str, height: float = 0) -> Grid:
    """Each row names one or two facts."""
    return fields(*([filling.field(id) for id in row.split()] for row in rows), height=height)


_LINEARITY = ("r", "lowest_point_bias", "max_residual", "intercept_t")
_COMMISSIONING = Text("Installation and commissioning report")


def commissioning(filling: Filling) -> Iterator[Section]:
    yield _cover(_COMMISSIONING, filling)
    site: tuple[str, ...] = (
        "station",
        "site_type construction",
        "manager authority",
        "monitored method",
        "room_area room_structure",
    )
    site += ("inlet_height inlet_above_roof", "surroundings", "site_address", "longitude latitude", "supplier")
    yield _page(
        1, _("Basic information of the station"), _pairs(filling, *site, "works_began", "trial_began", height=14)
    )
    around = _(
        "No tall building, tree or other obstacle hinders the air\n"
        "The tallest obstacle is at least twice as far away as it rises above the inlet\nBuilding nearby is stable\n"
        "The site can be used for long, without being moved\nThe site is secure and protected from fire\n"
        "There is no strong electromagnetic interference\nThe power supply is stable\n"
        "Communication lines are easy to install and service\nVehicles can reach the site"
    )
    inlet = _(
        "The inlet is 3 m to 20 m above the ground\nThe air flows freely over 270° around it\n"
        "It is over 1 m from walls, roofs and other supports\nIt is at least 0.5 m above any solid fence\n"
        "Several inlets are over 1 m apart"
    )
    checklist = _site_checklist((_("Around the site"), around), (_("The inlet"), inlet))
    place = _pairs(filling, "station", "site_address")
    yield _page(
        2,
        _("The site and the inlet"),
        place,
        checklist,
        box(_("Other remarks"), 2),
        box(_("Assessment of the site"), 2),
    )
    general = _(
        "The floor area is at least 15 m²\nThe ceiling is at least 2.5 m high\nThe roof platform is at most 5 m "
        "above the floor\n"
        "The building is waterproof, damp-proof and insulated\nIt is protected from lightning and interference\n"
        "The exhaust is at least 20 cm above the floor\nInside: 25 °C ± 5 °C, at most 80 % humidity, 80 kPa to 106 kPa"
    )
    power = _(
        "There is overvoltage and overload protection\nThe supply is three-phase and five-wire, used by "
        "phase\nCables run in ducts"
    )
    equipment = _(
        "The air conditioner does not blow at instruments or lines\nIt restarts after a power cut\n"
        "There is an automatic fire extinguisher\nThe exhaust fan has dust louvres"
    )
    installed = _(
        "There is at least 0.8 m behind the instrument\nThere is at least 0.4 m above it\n"
        "The sampling tube is upright, with its inlet 1 m to 2 m above its mounting\nIts roof flange is sealed\n"
        "It is at most 3 m long\nIts supports are firm\nThe logger records, stores and shows data and status correctly"
    )
    checklist = _site_checklist(
        (_("General"), general), (_("Power"), power), (_("Equipment"), equipment), (_("Installation"), installed)
    )
    place = _pairs(filling, "station site_address", "serial installer")
    yield _page(3, _("The building and the installation"), place, checklist, box(_("Other remarks"), 1))
    groups = [("", ["blank"]), (_("Linearity"), _LINEARITY), ("", ["mdl"]), (_("Accuracy"), ["trueness", "precision"])]
    results = _results(filling, "commissioning", *groups, ("", ["resolution", "residue"]))
    verdict = box(_("Verdict"), 2, headline(filling.evaluated) if filling.evaluated else "")
    yield _page(
        4,
        _("Record of the commissioning tests"),
        _pairs(filling, "station serial", "date operator"),
        results,
        verdict,
        _approvals(),
    )


def _lost_periods(filling: Filling) -> Iterator[tuple[str, str, str, float]]:
    """Start, end, explanation and hours: the fault log's entries, and then whatever else lost most compounds."""
    for row in filling.facts.get("outages", ()):
        if {"start", "end"} <= row.keys():
            yield (
                show_fact(row["start"]),
                show_fact(row["end"]),
                row.get("description", ""),
                (row["end"] - row["start"]).total_seconds() / 3600,
            )
    judgement, study = filling.find("validity"), filling.evaluated and filling.evaluated.study
    if judgement and study and study.hourly:
        hours, cause = study.hourly.hours, study.hourly.cause
        is_lost = (trial_status(study, judgement.criterion) != Status.VALID).mean(axis=1) > 0.5
        for first, stop in spans(is_lost & ~in_outages(hours.time, filling.facts)):
            code = cause[first:stop].max()
            yield (
                show_time(hours.start[first]),
                show_time(hours.time[stop - 1]),
                str(CAUSES[code].name) if code else _("no data"),
                stop - first,
            )


_TRIAL = Text("Trial run report")


def trial_run(filling: Filling) -> Iterator[Section]:
    yield _cover(_TRIAL, filling)
    hourly = filling.evaluated.study.hourly if filling.evaluated else None
    start, end, count = (
        (show_time(hourly.hours.start[0]), show_time(hourly.hours.time[-1]), len(hourly.hours.time))
        if hourly
        else ("", "", "")
    )
    lost = sorted(_lost_periods(filling))
    rows: list[list[object]] = [
        [place, _("{start} to {end}", start=first, end=last), left(text), f"{hours:.4g}"]
        for place, (first, last, text, hours) in enumerate(lost[:_MOST_GAPS], 1)
    ]
    rows += [["…", "", left(_("{count} more", count=len(lost) - _MOST_GAPS))]] * (len(lost) > _MOST_GAPS)
    rows += [[place] for place in range(len(rows) + 1, 6 if filling.evaluated else 13)]
    validity = filling.find("validity")
    rows.append([label(_("Total")), "/", "/", f"{sum(each[3] for each in lost):.5g}" if filling.evaluated else ""])
    rows.append([label(_("Share of valid hours"), 2), left(validity.result if validity else "", 3)])
    heading = fields(
        [filling.field("station")],
        [filling.field("site_address")],
        [(_("Start"), start), (_("End"), end)],
        [(_("Hours of the trial run"), count)],
    )
    headings = [_("No."), _("Period"), _("The fault, and what was done"), _("Hours"), _("Signature")]
    yield _page(1, _("Record of the trial run"), heading, table([7, 40, 33, 9, 11], [headings], rows), _approvals())


_ACCEPTANCE = Text("Acceptance report")


def acceptance(filling: Filling) -> Iterator[Section]:
    yield _cover(_ACCEPTANCE, filling)
    basics: tuple[str, ...] = (
        "installing_organisation",
        "testing_organisation",
        "contact address",
        "postcode phone",
        "site_address",
    )
    basics += ("instrument_name model", "monitored", "manufacturer", "trial_organisation", "trial_ended")
    asked = (
        "has_suitability_report",
        "has_reports",
        "has_quality_plan",
        "has_archive",
        "has_inventory",
        "has_information_sheet",
    )
    questions = table([80, 20], [], ([left(FACTS[id]), yes_or_no(filling.facts.get(id))] for id in asked))
    yield _page(
        1,
        _("Basic information"),
        _pairs(filling, *basics, height=10),
        questions,
        box(_("Remarks"), 4, filling.fact("remarks")),
    )
    results = _results(
        filling,
        "acceptance",
        ("", ["blank"]),
        (_("Linearity"), _LINEARITY),
        ("", ["mdl"]),
        (_("Accuracy over the period"), ["period_trueness", "period_precision"]),
        ("", ["resolution"]),
        (_("Drift"), ["rt_drift", "zero_drift", "span_drift"]),
        ("", ["residue", "flow_error"]),
    )
    papers = (
        [left(FACTS[id]), yes_or_no(filling.facts.get(id))]
        for id in ("has_operating_rules", "has_quality_plan", "has_archive")
    )
    verdict = (headline(filling.evaluated) if filling.evaluated else "") + "\n \n"
    closing: list[Sequence[object]] = [
        [label(_("Network connection")), left(filling.fact("network_note") or " \n ", 2)],
        *grouped(_("Rules, records and archives"), papers),
        [
            label(_("Conclusion of the acceptance")),
            left(verdict + _("Members of the acceptance group (signatures):\n \nDate: __________"), 2),
        ],
    ]
    heading = _pairs(filling, "instrument_name serial", "date operator")
    yield _page(2, _("Results of the acceptance"), heading, results, table([26, 54, 20], [], closing))


FORMS["shaepi-c"] = Form(_COMMISSIONING, commissioning, "T/SHAEPI 028 C")
FORMS["shaepi-d"] = Form(_TRIAL, trial_run, "T/SHAEPI 028 D")
FORMS["shaepi-e"] = Form(_ACCEPTANCE, acceptance, "T/SHAEPI 028 E")
