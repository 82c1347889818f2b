"""Runs an audit for a command: reads, audits, writes, and says what came of it."""

import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vocqa.api.auditing import audit
from vocqa.auditing.kinds import KINDS
from vocqa.auditing.result import AuditResult
from vocqa.cli.options import chosen
from vocqa.cli.terminal import print_json, printable, progress
from vocqa.documents.folder import staged
from vocqa.documents.outputs import FORMATS, write_outputs
from vocqa.documents.overview import Overview
from vocqa.i18n import Listing, _
from vocqa.observations import show_time
from vocqa.readers.station import read
from vocqa.settings import Settings

_EVENTS_SHOWN = 5


@dataclass(frozen=True)
class Job:
    files: list[Path]
    out: Path
    settings: Settings
    formats: str
    documents_in: str
    as_json: bool = False
    evidence: dict[str, Any] = field(default_factory=dict)  # keywords of `audit`

    def run(self) -> None:
        formats = chosen(self.formats, FORMATS)
        with progress() as step:
            step(_("Reading {names}", names=Listing(file.name for file in self.files)), 0)
            observations = read(self.files, self.settings)
            given = [
                path for each in self.evidence.values() for path in (each if isinstance(each, list) else [each]) if path
            ]
            with staged(self.out, keep=[*self.files, *given]) as folder:
                step(_("Auditing"), 0)
                result = audit(observations, self.settings, **self.evidence)
                written = write_outputs(
                    result,
                    folder,
                    formats,
                    self.documents_in,
                    lambda name, share: step(_("Writing {name}", name=name), share),
                )
        older = [
            name for names in FORMATS.values() for name in names if name not in written and (self.out / name).exists()
        ]
        warnings = [note["text"] for note in result.summary["warnings"]]
        if older:
            warnings.append(_("These files are from an earlier audit: {names}.", names=Listing(older)))
        if self.as_json:
            print_json(result.summary)
        else:
            print(printable("\n".join(_lines(result))), flush=True)
        for warning in warnings:
            print(printable(_("Warning: {text}", text=warning)), file=sys.stderr, flush=True)
        if not self.as_json:
            print("\n" + _("Results: {path}", path=self.out))
            if "report.html" in written:
                print(_("Report: {path}", path=self.out / "report.html"))


def _lines(result: AuditResult) -> list[str]:
    overview, hours = Overview(result), result._audited.hours
    compounds = result._audited.screening.context.compounds
    lines = [_("{place}: {cause}", place=name, cause=value) for name, value in overview.facts()]
    for kind, title, texts in overview.notes():
        if kind == "not_evaluated":
            rules = dict.fromkeys(note["subject"] for note in overview.summary[kind])
            texts = [_("In whole or in part: {rules}. The report says why.", rules=Listing(rules, 30))]
        if kind != "warnings":
            lines += ["", title, *(f"  {text}" for text in texts)]
    lines += ["", *overview.verdict()]
    for number, event in enumerate(overview.to_review[:_EVENTS_SHOWN], 1):
        span = _(
            "{start} to {end}",
            start=show_time(hours.start[event.first]),
            end=show_time(hours.time[event.stop - 1]),
        )
        names = Listing((compounds[at] for at in event.columns), 3)
        lines += ["", f"  #{number} {KINDS[event.kind]} · {names} · {span}", f"     {event.text}"]
    return lines
