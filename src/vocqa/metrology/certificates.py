"""What a calibration certificate must state, and what keeps it a draft."""

from calendar import monthrange
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from vocqa.chemistry.compounds import Compound
from vocqa.facts import FACTS, LISTS, show_fact
from vocqa.i18n import Listing, Text
from vocqa.metrology.judging import Conclusion, Judgement, missing_titles
from vocqa.metrology.records import TESTS, substance
from vocqa.metrology.study import Study
from vocqa.standards import data

# Items b) to n). The place, the date of receipt and the sampling procedure are stated only where they matter.
_REQUIRED = (
    *("laboratory", "laboratory_address", "certificate_number", "client", "client_address"),
    *("instrument_name", "model", "serial", "manufacturer", "specification", "temperature", "humidity", "pressure"),
    *("operator", "reviewer", "issuer", "issuer_title"),
)
_LONGEST_INTERVAL = 12  # months


@dataclass(frozen=True)
class Certificate:
    day: date | None
    due: date | None
    missing: list[object]
    deviations: list[object]

    @classmethod
    def of(cls, study: Study, judgements: list[Judgement]) -> "Certificate":
        facts = study.facts
        day = facts.get("date") or study.last_day
        standards = facts.get("standards", [])
        missing: list[object] = [FACTS[id].label for id in _REQUIRED if id not in facts]
        missing += [] if day else [FACTS["date"].label]
        if not standards or not all({"name", "certificate", "expiry"} <= row.keys() for row in standards):
            missing.append(Text("{name}, each with its certificate and validity", name=LISTS["standards"][0]))
        missing += missing_titles(judgements)
        deviations: list[object] = [
            Text(
                "{title} is {value}, where the specification asks for {limit}.",
                title=each.title,
                value=each.result,
                limit=each.limit,
            )
            for each in judgements
            if each.passed is False
        ]
        deviations += _departures(study)
        deviations += [
            Text("The standard “{name}” was valid only until {expiry}.", name=row.get("name", ""), expiry=row["expiry"])
            for row in standards
            if day and row.get("expiry", day) < day
        ]
        months = int(min(max(facts.get("interval", _LONGEST_INTERVAL), 1), 120))
        if months > _LONGEST_INTERVAL:
            deviations.append(Text("The interval is longer than the year that the specification recommends."))
        deviations += [facts["deviations"]] if "deviations" in facts else []
        return cls(day, day and _months_later(day, months), missing, deviations)


def _departures(study: Study) -> Iterator[Text]:
    """From the levels and the number of runs that the specification prescribes. A missing test makes a draft."""
    procedure = data(f"protocols/{study.protocol.standard}")["procedure"]
    for gas in procedure["gases"]:
        test = next((test for test in gas["tests"] if test in study.tests), None)
        absent: dict[tuple[int, ...], list[Compound]] = defaultdict(list)
        short = []
        for (_instrument, id), runs in study.of_test(test).items():
            if id is None or substance(id).group == "internal":
                continue
            levels, counts = np.unique(runs["level"], return_counts=True)
            gaps = {each: np.abs(levels / each - 1).round(9) for each in gas["levels"] if runs.first("level")}
            if lacking := tuple(each for each, gap in gaps.items() if not (gap <= procedure["tolerance"]).any()):
                absent[lacking].append(substance(id))
            if gas.get("takes_means") and counts.max() == 1:
                text = Text("One area at each level is taken as the mean of {count} injections.", count=gas["runs"])
                study.note("assumed", "means", text)
            elif counts.min() < gas["runs"]:
                short.append(substance(id))
        lead = {"test": TESTS[test or gas["tests"][0]], "clause": gas["clause"]}
        for wanted, names in absent.items():
            text = Text("{test} ({clause}): no gas of about {levels} nmol/mol was used for {names}.", **lead)
            yield text.fill(levels=Listing(wanted), names=Listing(names, 200))
        if short:
            text = Text("{test} ({clause}): a gas was run fewer than {count} times for {names}.", **lead)
            yield text.fill(count=gas["runs"], names=Listing(short, 200))


def _months_later(day: date, months: int) -> date:
    """The last day of the interval."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    year, last = min(year, date.max.year), monthrange(min(year, date.max.year), month + 1)[1]
    return date.fromordinal(date(year, month + 1, min(day.day, last)).toordinal() - (day.day <= last))


def certificate(study: Study, judgements: list[Judgement]) -> Conclusion:
    own = Certificate.of(study, judgements)
    texts = [Text("Deviation: {text}", text=text) for text in own.deviations]
    if own.missing:
        texts.insert(0, Text("The certificate is a draft. It lacks: {items}.", items=Listing(own.missing, 60)))
    summary = {
        "number": study.facts.get("certificate_number"),
        "draft": bool(own.missing),
        "missing": own.missing,
        "deviations": own.deviations,
        "date": show_fact(own.day) or None,
        "due": show_fact(own.due) or None,
    }
    return Conclusion(summary, texts, None if own.missing else True)
