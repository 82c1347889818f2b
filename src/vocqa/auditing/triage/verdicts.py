"""The triage as a whole: names the faults, and judges the findings that no fault accounts for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vocqa.arrays import Floats, Ints, Mask, cells, time_of_day
from vocqa.auditing.events import Event, by_the_letter, urgency
from vocqa.auditing.findings import Screening
from vocqa.auditing.triage.fault import Fault
from vocqa.auditing.triage.frozen import frozen_values
from vocqa.auditing.triage.model import Model
from vocqa.auditing.triage.surroundings import Surroundings
from vocqa.auditing.triage.totals import diagnose_totals
from vocqa.auditing.triage.vocs import diagnose_vocs
from vocqa.auditing.triage.wording import describe
from vocqa.i18n import Listing, Sentences, Text
from vocqa.observations import Note
from vocqa.standards import data
from vocqa.standards.causes import Status

LEAST_HOURS, LEAST_COMPOUNDS = 72, 3
_HISTORY_HOURS = 24 * 90
_SAME_EVENT_HOURS = 24
_SLIGHT_AMOUNT = 0.1
# Findings that come with a cause of their own stand on weaker evidence from the model.
_HAS_A_CAUSE, _SIGMAS_WITH_A_CAUSE = ("residue", "restart", "outlier"), 5.0


class Triage:
    """Build it, take its `faults`, and then let it `judge` each remaining event."""

    def __init__(self, screening: Screening) -> None:
        self.screening, self.context = screening, screening.context
        self.surroundings = Surroundings(self.context)
        self.usable = np.where(screening.status == Status.VALID, self.context.values, np.nan)
        self.past = self._past()
        hours = (~np.isnan(self.usable)).sum(axis=0) + (~np.isnan(self.past)).sum(axis=0)
        self.is_judged: Mask = hours >= LEAST_HOURS
        self.vocs: Ints = np.flatnonzero(self.is_judged & self.context.is_voc)
        self.model: Model | None = None
        self.expected = np.full(self.usable.shape, np.nan)
        found: list[Fault] = []
        if len(self.vocs) >= LEAST_COMPOUNDS:
            found += self._voc_faults()
        else:
            self.is_judged &= ~self.context.is_voc
            found += [
                replace(fault, columns=self.vocs[fault.columns].tolist())
                for fault in frozen_values(self.usable[:, self.vocs])
            ]
        if (self.is_judged & ~self.context.is_voc).any():
            found += diagnose_totals(self.context, self.usable)
        self.faults = list(self._merged(sorted(found, key=lambda fault: fault.first)))

    @property
    def notes(self) -> list[Note]:
        if self.is_judged.all():
            return []
        text = Text(
            "Triage needs {hours} valid hours and, for VOCs, {count} compounds. There is too little data of "
            "{compounds}, so the rules stand as written. Earlier data can be given with --history.",
            hours=LEAST_HOURS,
            count=LEAST_COMPOUNDS,
            compounds=Listing((self.context.compounds[at] for at in np.flatnonzero(~self.is_judged)), 3),
        )
        return [Note("not_evaluated" if self.is_judged.any() else "warnings", "triage", text, "triage")]

    def _past(self) -> Floats:
        """The last of the history, which teaches the model and is not judged."""
        history = self.context.history
        return history.values[-_HISTORY_HOURS:] if history else self.usable[:0]

    def _voc_faults(self) -> Iterator[Fault]:
        context, lead = self.context, len(self.past)
        covariates = self.surroundings.covariates()
        if context.history:
            # Of the covariates, the history has only the hour of day.
            covariates = time_of_day(np.concatenate([context.history.time[-lead:], context.hours.time]))
        doubted = np.zeros(self.usable.shape, bool)
        for found in self.screening.findings:
            if found.rule.kind == "evidence":
                doubted[cells(found.column, found.first, found.stop)] = True
        faults, self.model = diagnose_vocs(
            np.vstack([self.past, self.usable])[:, self.vocs],
            [context.compounds[at] for at in self.vocs],
            covariates,
            np.pad(context.gas_runs.any(axis=1), (lead, 0)),
            np.pad(doubted[:, self.vocs], ((lead, 0), (0, 0))),
        )
        rows = slice(lead, None)
        self.expected[:, self.vocs] = np.where(np.isinf(self.model.noise(rows)), np.nan, self.model.expected(rows))
        for fault in faults:
            if fault.stop > lead:
                first, columns = max(fault.first - lead, 0), self.vocs[fault.columns].tolist()
                yield replace(fault, first=first, stop=fault.stop - lead, columns=columns)

    def _relatives(self, column: int, row: int) -> list[int]:
        if self.model is None or column not in self.vocs:
            return [
                at
                for at in np.flatnonzero(~self.context.is_voc).tolist()
                if at != column and not self.context.is_voc[column]
            ]
        place = int(np.searchsorted(self.vocs, column))
        relatives: list[int] = self.vocs[self.model.relatives(place, row + len(self.past))].tolist()
        return relatives

    def _merged(self, faults: list[Fault]) -> Iterator[Event]:
        """Repeats of one compound's fault within a day, or faults of one kind in the same samples, are one event."""
        open_groups: dict[tuple[str, int | None], list[Fault]] = {}
        groups: list[list[Fault]] = []
        for fault in faults:
            by_compound, by_time = (open_groups.get((fault.kind, key)) for key in (fault.columns[0], None))
            if by_compound and fault.first - by_compound[0].first < _SAME_EVENT_HOURS and len(fault.columns) == 1:
                group = by_compound
            elif by_time and (
                by_time[-1].rows == fault.rows or fault.first < by_time[-1].stop * (len(fault.columns) > 2)
            ):
                group = by_time
            else:
                groups.append(group := [])
            group.append(fault)
            open_groups[fault.kind, fault.columns[0]] = open_groups[fault.kind, None] = group
        return map(self._event, groups)

    def _event(self, group: list[Fault]) -> Event:
        lead = max(group, key=lambda fault: (len(fault.columns), fault.strength))
        columns = list(dict.fromkeys(at for fault in [lead, *group] for at in fault.columns))
        more = Text("The event holds {count} such episodes.", count=len(group)) if len(group) > 1 else None
        excuse = self._excuse(lead)
        status = Status.VALID if excuse else Status.SUSPECT
        text = describe(lead, self.context.compounds)
        size = sum((fault.stop - fault.first) * len(fault.columns) for fault in group)
        # However plain, a fault of a few pmol/mol can wait.
        amount = np.nan_to_num(np.fmax(lead.observed, lead.expected) * len(lead.columns), nan=1.0)
        strength = (1 - 1 / max(lead.strength, 1)) * amount / (amount + _SLIGHT_AMOUNT)
        return Event(
            kind=lead.kind,
            first=group[0].first,
            stop=max(fault.stop for fault in group),
            columns=columns,
            status=status,
            score=urgency(status, float(strength), size),
            text=Sentences(text.parts[0], excuse) if excuse else Sentences(text, more, *self._evidence(lead)),
            rules=["triage"],
            observed=lead.observed,
            expected=lead.expected,
            relatives=self._relatives(lead.columns[0], lead.first),
            parts=[(fault.rows, fault.columns) for fault in group],
        )

    def _excuse(self, fault: Fault) -> object | None:
        """What shows from outside that a seeming fault was real air."""
        if fault.kind not in ("spike", "dip", "gain-step", "drift", "sample-loss"):
            return None
        change = float(np.log((fault.observed + 0.01) / (fault.expected + 0.01)))
        if seen := self.surroundings.neighbours(fault.rows, fault.columns[0], change):
            return seen
        if fault.kind == "sample-loss":
            return self.surroundings.wind(fault.rows) or self.surroundings.pollutants(fault.rows, -1)
        return None

    def _evidence(self, fault: Fault) -> Iterator[Text]:
        for found in self.screening.findings:
            if found.rule.kind == "evidence":
                meets = (found.column == fault.columns[0]) & (found.first < fault.stop) & (found.stop > fault.first)
                for at in np.flatnonzero(meets)[:1]:
                    entry = self.context.compounds[fault.columns[0]]
                    yield found.text.fill(compound=entry, observed=found.observed[at], limit=found.limit[at])

    def judge(self, event: Event, hour: int) -> None:
        column = event.columns[0]
        if not self.is_judged[column]:
            by_the_letter(Text("There is too little data to tell a fault from real air."))(event, hour)
            return
        event.relatives, event.expected = self._relatives(column, hour), float(self.expected[hour, column])
        sigmas = self._sigmas(column, hour)
        doubt = self._doubt(event, hour, sigmas)
        event.status = Status.SUSPECT if doubt else Status.VALID
        event.score = urgency(
            event.status,
            0.3 if doubt else min(sigmas / 8, 1),
            len(event.columns) * (event.stop - event.first),
        )
        event.text = Sentences(event.text, doubt or self._reason(event, hour, sigmas))

    def _sigmas(self, column: int, hour: int) -> float:
        if self.model is None or column not in self.vocs:
            return 0.0
        row, place = hour + len(self.past), int(np.searchsorted(self.vocs, column))
        residual = self.model.logs[row, place] - self.model.expected_logs[row, place]
        return float(abs(residual) / self.model.noise(slice(row, row + 1), place)[0])

    def _doubt(self, event: Event, hour: int, sigmas: float) -> Text | None:
        """Why findings stand although no fault was named."""
        context, column = self.context, event.columns[0]
        if event.kind == "zero" and context.is_never_absent[column]:
            return Text("Air always holds this compound, so its peak was missed.")
        if event.kind == "background" and event.observed < context.settings.backgrounds.get(
            context.hours.compounds[column], 0
        ):
            return Text("Air cannot fall this far below the station's background. Check the trap and the calibration.")
        steady = data("shaepi-028")["ods_backgrounds"].get(context.hours.compounds[column])
        if (
            event.kind == "background"
            and steady
            and (
                event.observed < steady or context.usual[hour, column] > 1.4 * steady or event.stop - event.first >= 24
            )
        ):
            return Text("Its level in air is steady worldwide. Check the internal standard and the calibration.")
        is_wide = sigmas >= 3 or len(event.columns) >= 0.25 * np.sum(context.usual[hour] >= 0.1)
        if event.kind == "outlier" and "fixed" in event.rules:
            return Text("The threshold is the station's own.")
        if event.kind == "restart" and is_wide and context.power_cut[max(event.first - 3, 0) : event.first].any():
            return Text("The instrument had just lost power.")
        if (
            event.kind in _HAS_A_CAUSE
            and sigmas >= _SIGMAS_WITH_A_CAUSE
            and max(event.observed / 1.5, event.expected / 1.5) > min(event.observed, event.expected)
        ):
            return Text("The other compounds predict {expected} nmol/mol.", expected=event.expected)
        return None

    def _reason(self, event: Event, hour: int, sigmas: float) -> Sentences:
        context, column, rows = self.context, event.columns[0], slice(hour, hour + 1)
        values, among = context.values[hour], [column, *event.relatives]
        # Against the usual level, or for a sudden change against the hour before, whichever shows more.
        changes = np.log(
            (values[among] + 0.02) / (np.array([context.usual[hour, among], context.previous[hour, among]]) + 0.02)
        )
        change, *theirs = changes[np.argmax(np.nan_to_num(np.abs(changes[:, 0])))].tolist()
        sign = 1 if change > 0 else -1
        along = sum(sign * other > max(0.4 * abs(change), 0.15) for other in theirs)
        if not context.is_voc[column]:
            reason = Text("The analyser shows no sign of a fault or of work on it, so the values are kept (8.5.1).")
        elif event.kind == "tracer" and "rain" not in context.hours.parameters and sigmas < 3 and not along:
            reason = Text(
                "Rain would excuse that, but no rainfall is given. The level is within this station's usual scatter."
            )
        elif along and sigmas < 4 and event.kind not in ("relation", "evidence", "frozen"):
            rose = Text("It rose with {count} related compounds in their usual ratios (expected {expected} nmol/mol).")
            fell = Text("It fell with {count} related compounds in their usual ratios (expected {expected} nmol/mol).")
            reason = (rose if sign > 0 else fell).fill(count=along, expected=event.expected)
        elif sigmas < 3:
            text = Text("The other compounds predict {expected} nmol/mol, and {observed} is within the usual scatter.")
            reason = text.fill(expected=event.expected, observed=event.observed)
        else:
            reason = Text(
                "The other compounds predict {expected} nmol/mol. The departure is too small, or too common here, "
                "to show a fault, so the values are kept (8.5.1).",
                expected=event.expected,
            )
        if abs(change) < 0.3 or event.kind in ("relation", "evidence", "frozen"):
            return Sentences(reason)
        around = self.surroundings
        return Sentences(
            reason,
            around.wind(rows) if sign < 0 else None,
            around.pollutants(rows, sign),
            around.neighbours(rows, column, change),
        )
