"""An audit's result, as the tables that the outputs hold."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, get_args

import numpy as np
import polars as pl
from numpy.typing import NDArray

from vocqa.arrays import Codes, Floats, distinct
from vocqa.auditing import means
from vocqa.auditing.events import Event, Owners
from vocqa.auditing.findings import RULE_BITS, Screening
from vocqa.auditing.rules import RULES
from vocqa.chemistry.compounds import compound
from vocqa.chemistry.reactivity import top_ozone_formers
from vocqa.metrology.validity import validity
from vocqa.observations import Note, NoteKind, Observations, time_column
from vocqa.settings import Settings
from vocqa.standards import data, rule_clause
from vocqa.standards.causes import CAUSES, Status, flag_table
from vocqa.version import __version__


@dataclass(frozen=True, eq=False)
class Audited:
    """The arrays behind a result, hours × compounds. Internal: documents are built from it."""

    screening: Screening
    status: Codes
    event_of: Owners
    events: list[Event]
    findings: pl.DataFrame
    notes: tuple[Note, ...]
    expected: Floats | None = None
    model: str | None = None

    @property
    def hours(self) -> Observations:
        return self.screening.context.hours

    @property
    def settings(self) -> Settings:
        return self.screening.context.settings

    @cached_property
    def valid(self) -> Floats:
        return np.where(self.status == Status.VALID, self.hours.values, np.nan)

    @property
    def broken(self) -> NDArray[np.uint64]:
        """Per value, the bits of the rules that it breaks, and of the triage if that named it."""
        is_named = np.array([bool(event.parts) for event in self.events] + [False])[self.event_of]
        return np.asarray(self.screening.broken | is_named * RULE_BITS["triage"])

    def flags(self, standard: str) -> pl.Series:
        table = flag_table(standard)
        places = self.status.astype(np.uint32) * table.shape[1] + self.screening.cause
        return pl.Series("flag", table.ravel()).gather(places.ravel())


def clauses(event: Event) -> str:
    return "; ".join(dict.fromkeys(str(rule_clause(rule)) for rule in event.rules))


def events_frame(events: list[Event], hours: Observations) -> pl.DataFrame:
    """The columns that do not depend on the language."""
    texts = {
        "compounds": [";".join(hours.compounds[at] for at in event.columns) for event in events],
        "kind": [event.kind for event in events],
        "verdict": [event.verdict for event in events],
        "rules": [";".join(event.rules) for event in events],
        "status": [event.status.id for event in events],
    }
    decimals = {"score": 2, "triage_score": 2, "observed": 6, "expected": 6}
    return pl.DataFrame(
        [
            time_column("start", hours.start[[event.first for event in events]]),
            time_column("end", hours.time[[event.stop - 1 for event in events]]),
            *(pl.Series(name, column, pl.String) for name, column in texts.items()),
            *(
                pl.Series(name, [getattr(event, name) for event in events], pl.Float64).fill_nan(None).round(places)
                for name, places in decimals.items()
            ),
        ]
    )


class AuditResult:
    """What `audit` returns. Text in the tables is in the language that is current when they are asked for."""

    def __init__(self, audited: Audited) -> None:
        self._audited = audited

    @cached_property
    def values(self) -> pl.DataFrame:
        """A row per hour and compound: `time`, `compound`, `value`, `status`, `flag`, `rules` and `cause`."""
        audited, hours = self._audited, self._audited.hours
        broken = audited.broken
        combinations = distinct(broken)
        lists = [[id for id, bit in RULE_BITS.items() if bits & bit] for bits in combinations]
        return pl.DataFrame(
            [
                time_column("time", np.repeat(hours.time, len(hours.compounds))),
                pl.Series("compound", hours.compounds).gather(
                    np.tile(np.arange(len(hours.compounds)), len(hours.time))
                ),
                pl.Series("value", hours.values.ravel(), nan_to_null=True),
                pl.Series("status", [status.id for status in Status]).gather(audited.status.ravel()),
                audited.flags(audited.settings.standard),
                pl.Series("rules", lists, pl.List(pl.String)).gather(np.searchsorted(combinations, broken.ravel())),
                pl.Series("cause", ["", *(cause.id for cause in CAUSES[1:])]).gather(audited.screening.cause.ravel()),
            ]
        )

    @property
    def events(self) -> pl.DataFrame:
        """A row per event, most urgent first. Lists are joined with semicolons."""
        events = self._audited.events
        frame = events_frame(events, self._audited.hours)
        return frame.select(
            pl.Series("event", np.arange(len(events)) + 1),
            *("start", "end", "compounds", "kind", "verdict", "score", "rules"),
            pl.Series("clause", list(map(clauses, events)), pl.String),
            pl.Series("explanation", [str(event.text) for event in events], pl.String),
            pl.Series("decision", [None] * len(events), pl.String),
            *("status", "observed", "expected", "triage_score"),
            pl.Series("station", [self._audited.hours.station] * len(events), pl.String),
        )

    @property
    def findings(self) -> pl.DataFrame:
        """A row per finding: its rule and clause, compound and span, the observed value and the limit, its event."""
        findings, hours = self._audited.findings.sort("first", "column", "source"), self._audited.hours
        return findings.select(
            "rule",
            pl.col("rule").replace({id: str(rule.clause) for id, rule in RULES.items()}).alias("clause"),
            pl.Series("compound", hours.compounds).gather(findings["column"]),
            time_column("start", hours.start[findings["first"].to_numpy()]),
            time_column("end", hours.time[findings["stop"].to_numpy() - 1]),
            pl.col("observed", "limit").fill_nan(None),
            "measure",
            pl.col("event") + 1,
        )

    @cached_property
    def validity(self) -> pl.DataFrame:
        """A row per compound: hours owed, hours by status, the `percent` valid and whether it `passed`."""
        audited = self._audited
        return validity(audited.hours, audited.status, audited.screening.cause, audited.settings)

    @cached_property
    def daily(self) -> pl.DataFrame:
        """A row per day and compound, from valid hours: `mean`, `min`, `max`, `hours` and `complete`."""
        least_hours = self._audited.settings.limits_of("incomplete")["day_hours"]
        return means.daily_means(self._audited.hours, self._audited.valid, least_hours)

    @cached_property
    def totals(self) -> pl.DataFrame:
        """A row per hour, from valid values: class totals and `tvoc` in nmol/mol, and `ofp` in µg/m³."""
        return means.totals(self._audited.hours, self._audited.valid)

    @property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds."""
        audited, hours = self._audited, self._audited.hours
        counted = means.counted_once(hours.compounds)
        vocs = np.array(hours.compounds)[counted].tolist()
        verdicts = [event.verdict for event in audited.events]
        notes = {
            kind: [
                {"topic": note.topic, "subject": note.subject, "text": str(note.text)}
                for note in audited.notes
                if note.kind == kind
            ]
            for kind in get_args(NoteKind)
        }
        return {
            "version": __version__,
            "station": hours.station,
            "files": list(hours.sources),
            "standard": audited.settings.standard,
            "strict": audited.settings.strict,
            "model": audited.model,
            "unit": "nmol/mol",
            "state": hours.state,
            "period": {"start": str(hours.start[0]), "end": str(hours.time[-1]), "hours": len(hours.time)},
            "compounds": list(hours.compounds),
            "counts": {status.id: int(self.validity[status.id].sum()) for status in Status},
            "events": {verdict: verdicts.count(verdict) for verdict in ("fault", "explained")},
            "findings": {
                rule: int((audited.findings["rule"] == rule).sum()) for rule in RULES if audited.settings.runs(rule)
            },
            "validity_limit": data(audited.settings.standard)["validity"]["least_percent"],
            "validity": {row.pop("compound"): row for row in self.validity.to_dicts()},
            "means": self.totals.drop("time", "compounds").mean().row(0, named=True),
            "top_ofp": [
                {"compound": id, "name": str(compound(id)), "ofp": potential}
                for id, potential in top_ozone_formers(audited.valid[:, counted], vocs, hours.state)
            ],
            **notes,
        }
