"""The sentences and tables that the terminal, the workbook and the report share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from vocqa.auditing.result import AuditResult
from vocqa.auditing.rules import RULES
from vocqa.chemistry.compounds import CLASSES, compound
from vocqa.chemistry.rounding import rounded
from vocqa.chemistry.units import MOLAR_VOLUMES, STATE_NAMES
from vocqa.i18n import Listing, Text, _
from vocqa.observations import show_time
from vocqa.standards import Clause, data
from vocqa.standards.causes import STATUS_NAMES, Status

NOTE_TITLES = {
    "warnings": Text("Warnings"),
    "assumed": Text("Assumed"),
    "ignored": Text("Left out"),
    "not_evaluated": Text("Not evaluated"),
}


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Iterable[Sequence[object]]


def shown(value: float | None, decimals: int) -> Decimal | None:
    return None if value is None else rounded(value, decimals)


class Overview:
    """Build it in the language that it is to be shown in."""

    def __init__(self, result: AuditResult) -> None:
        self.result, self.audited, self.summary = result, result._audited, result.summary
        self.to_review = [event for event in self.audited.events if event.group == "review"]
        self.failing = [compound(id) for id, row in self.summary["validity"].items() if row["passed"] is False]

    @property
    def title(self) -> str:
        return _("VOC data audit report") if any(self.audited.screening.context.is_voc) else _("NMHC data audit report")

    def facts(self) -> list[tuple[str, str]]:
        hours, settings = self.audited.hours, self.audited.settings
        period = _("{start} to {end}", start=show_time(hours.start[0]), end=show_time(hours.time[-1]))
        facts = [
            (_("Station"), hours.station),
            (_("Period"), _("{period} ({hours} hours)", period=period, hours=len(hours.time))),
            (_("Compounds"), str(len(hours.compounds))),
            (_("Standard"), data(settings.standard)["name"]),
            (_("Model"), self.audited.model or ""),
            (_("Files"), str(Listing(hours.sources))),
        ]
        return [(name, value) for name, value in facts if value]

    def verdict(self) -> list[str]:
        counts, rules = self.summary["counts"], data(self.audited.settings.standard)["validity"]
        review = _("Events that need review: {count}.", count=len(self.to_review))
        validity = Text("Every compound reaches {limit} % valid hours ({clause}).")
        if self.failing:
            validity = Text("Below {limit} % valid hours ({clause}): {compounds}.", compounds=Listing(self.failing, 6))
        clause = Clause(self.audited.settings.standard, rules["clause"])
        return [
            review if self.to_review else _("No event needs review."),
            str(validity.fill(limit=rules["least_percent"], clause=clause)),
            _(
                "Values: {valid} valid, {suspect} suspect, {invalid} invalid, {missing} missing.",
                **{status: format(count, ",") for status, count in counts.items()},
            ),
        ]

    def notes(self) -> Iterator[tuple[str, str, list[str]]]:
        """Kind, title and sentences. Columns that are plainly no VOCs share one sentence."""
        for kind, title in NOTE_TITLES.items():
            texts = [note["text"] for note in self.summary[kind] if note["topic"] != "other-column"]
            if others := [note["subject"] for note in self.summary[kind] if note["topic"] == "other-column"]:
                texts.append(_("Not VOCs, and not audited: {names}.", names=Listing(others, 30)))
            if texts:
                yield kind, str(title), texts

    def validity(self) -> Table:
        verdicts = {True: _("Met"), False: _("Not met"), None: "–"}
        headings = [_("Compound"), "CAS", _("Hours owed"), *map(str, STATUS_NAMES.values())]
        headings += [_("Valid (%)"), _("With suspect (%)"), _("Result")]
        rows = [
            [
                str(compound(id)),
                id if id[0].isdigit() else "–",
                row["hours"],
                *(row[status.id] for status in Status),
                shown(row["percent"], 1),
                shown(row["percent_with_suspect"], 1),
                verdicts[row["passed"]],
            ]
            for id, row in self.summary["validity"].items()
        ]
        return Table(_("Validity"), headings, rows)

    def state(self) -> str:
        state = self.audited.hours.state
        text = Text("Mass concentrations are at the {state} ({volume} L/mol).")
        return str(text.fill(state=STATE_NAMES[state], volume=MOLAR_VOLUMES[state]))

    def total_names(self) -> dict[str, str]:
        names = {group: f"{name} (nmol/mol)" for group, name in CLASSES.items() if group in self.summary["means"]}
        return names | {"tvoc": "TVOC (nmol/mol)", "ofp": "OFP (µg/m³)"}

    def composition(self) -> Table:
        means = self.summary["means"]
        rows = [[name, shown(means[key], 2)] for key, name in self.total_names().items() if means[key] is not None]
        return Table(_("Class totals of valid data"), [_("Class"), _("Mean")], rows)

    def top_ozone_formers(self) -> Table:
        rows = [[rank, row["name"], shown(row["ofp"], 2)] for rank, row in enumerate(self.summary["top_ofp"], 1)]
        return Table(_("Top ten in ozone formation potential"), [_("Rank"), _("Compound"), "OFP (µg/m³)"], rows)

    def rules(self) -> Table:
        counts = self.summary["findings"]
        unjudged = {note["subject"] for note in self.summary["not_evaluated"]}
        rows = [
            [
                id,
                str(rule.title),
                str(rule.clause),
                counts[id],
                _("see “Not evaluated”") if id in unjudged else "",
            ]
            for id, rule in RULES.items()
            if id in counts
        ]
        return Table(_("Rules"), [_("Rule"), _("Finds"), _("Clause"), _("Findings"), _("Note")], rows)
