"""A chromatogram's peaks and checks."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any, Literal

import numpy as np
import polars as pl

from vocqa.chromatography import checks
from vocqa.chromatography.amounts import areas_of, curves_in_force
from vocqa.chromatography.formats import channel_of, is_chromatogram, read_traces
from vocqa.chromatography.identities import identified, method_of, named, record_of
from vocqa.chromatography.integration import integrate
from vocqa.chromatography.measuring import base_width, of_ion, replay
from vocqa.chromatography.traces import Peak, Trace
from vocqa.errors import InputError, os_reason
from vocqa.evidence import Doubt
from vocqa.i18n import Text
from vocqa.settings import Settings

Mode = Literal["vendor", "replay", "auto"]


@dataclass(frozen=True, eq=False)
class Analysis:
    trace: Trace
    mode: str
    peaks: list[Peak]
    checks: list[checks.Check]
    channels: list[str]


def _run_of(trace: Trace, settings: Settings) -> checks.Run:
    own = settings.chromatography
    return checks.Run(trace, record_of(trace, method_of(own, trace.channel), own))


def analyse(
    path: Path,
    mode: Mode | None,
    settings: Settings,
    channel: str | None = None,
    standard: Path | None = None,
    is_standard: bool = False,
) -> Analysis:
    traces, own = read_traces(path), settings.chromatography
    trace, reference = (
        channel_of(traces, channel),
        standard and _run_of(channel_of(read_traces(standard), channel), settings),
    )
    mode, method = (
        mode or ("vendor" if trace.peaks else "auto"),
        method_of(own, trace.channel, reference.peaks if reference else ()),
    )
    if mode != "auto" and not trace.peaks:
        raise InputError(Text("it has no peak table of the vendor's. Use --mode auto."), path)
    try:
        peaks = integrate(trace) if mode == "auto" else named(replay(trace) if mode == "replay" else trace.peaks)
    except InputError as error:
        raise InputError(error.cause, path) from None
    peaks = peaks if any(each.compound for each in peaks) or not method else identified(trace, peaks, method, own)
    run = checks.Run(trace, record_of(trace, method, own) if mode == "vendor" else peaks)
    return Analysis(
        trace,
        mode,
        peaks,
        checks.checks(run, reference or None, method, own, is_standard),
        [each.channel for each in traces],
    )


def summary(found: Analysis, settings: Settings) -> dict[str, Any]:
    trace, curves, areas = found.trace, curves_in_force(settings, None), areas_of(found.peaks)
    rows = [
        {
            **{name: getattr(each, name) for name in ("rt", "start", "end", "area", "height", "compound", "ion")},
            "name": each.name or None,
            "width": base_width(of_ion(trace, each.ion), each) if each.has_bounds else None,
            "amount": curves[each.compound].amount(each.area, areas) if each.compound in curves else None,
            **({"stated_area": each.stated_area} if each.stated_area and found.mode == "vendor" else {}),
        }
        for each in found.peaks
    ]
    return {
        "mode": found.mode,
        "channel": trace.channel,
        "channels": found.channels,
        "unit": trace.unit,
        "sample": trace.sample,
        "acquired": trace.acquired and trace.acquired.isoformat(),
        "points": len(trace.time),
        "peaks": rows,
        "checks": [
            {
                "check": each.id,
                "state": each.state,
                "value": each.value,
                "clause": str(each.clause),
                "text": str(each.text),
            }
            | {"compounds": list(each.compounds) * (each.state in ("warning", "failed"))}
            for each in found.checks
        ],
        "notes": [{"topic": note.topic, "text": str(note.text)} for note in trace.notes],
    }


def read_peaks(
    path: str | os.PathLike[str],
    mode: Mode | None = None,
    settings: Settings | None = None,
    *,
    channel: str | None = None,
) -> dict[str, Any]:
    """What `vocqa peaks --json` prints. By default the vendor's table, if the file has one. Raises InputError."""
    settings = settings or Settings()
    return summary(analyse(Path(path), mode, settings, channel), settings)


def runs_table(found: Analysis, test: str, nominal: float | None, settings: Settings) -> pl.DataFrame:
    """For the protocols: each compound's area, time and width, and the BFB spectrum."""
    own, areas, rows = settings.chromatography.windows, areas_of(found.peaks), list[dict[str, Any]]()
    for peak in (each for each in summary(found, settings)["peaks"] if each["compound"]):
        internal = own[peak["compound"]].internal if peak["compound"] in own else None
        given = {"test": test, "nominal": nominal, "measured": peak["amount"], "is_area": areas.get(internal or "")}
        rows.append(given | {name: peak[name] for name in ("compound", "area", "rt", "width")})
    if not rows:
        raise InputError(
            Text("No peak is identified. Give retention windows with --config, or a standard with --standard-run.")
        )
    for bfb in (each for each in found.peaks if each.compound == checks.BFB and found.trace.spectra):
        ions, wanted = (
            checks.bfb_spectrum(found.trace, bfb),
            sorted({mass for pair in checks.bfb_ions() for mass in pair}),
        )
        rows += [{"test": "bfb", "condition": f"m/z {mass}", "area": ions.get(mass, 0.0)} for mass in wanted]
    table = pl.DataFrame(rows, infer_schema_length=None)
    return table.select(pl.lit(found.trace.acquired and str(found.trace.acquired), pl.String).alias("time"), pl.all())


def files_in(paths: Sequence[Path]) -> Iterator[Path]:
    """A folder that is no run stands for the chromatograms in it."""
    for path in paths:
        try:
            is_folder = path.is_dir() and path.suffix.lower() != ".d"
            yield from filter(is_chromatogram, sorted(path.iterdir())) if is_folder else [path]
        except OSError as error:
            raise InputError(os_reason(error), path) from None


def doubts_in(folder: Path, settings: Settings) -> tuple[Doubt, ...]:
    """For the audit. Each run is compared with the last standard before it that passed."""
    traces, own = [(path, each) for path in files_in([folder]) for each in read_traces(path)], settings.chromatography
    for path in (path for path, each in traces if not each.acquired):
        raise InputError(Text("it does not say when it was run"), path)
    standards, found = dict[str, checks.Run](), []
    for trace in sorted((each for _path, each in traces), key=lambda each: str(each.acquired)):
        standard, is_standard = standards.get(trace.channel), own.names_a_standard(trace.sample)
        method = method_of(own, trace.channel, standard.peaks if standard else ())
        run = checks.Run(trace, record_of(trace, method, own))
        results = checks.checks(run, standard, method, own, is_standard)
        if is_standard and all(each.state != "failed" for each in results):
            standards[trace.channel] = run
        assert trace.acquired
        time = np.datetime64(trace.acquired - timedelta(minutes=own.lag_minutes), "s")
        found += [
            Doubt(time, each.compounds, checks.doubt_of(each))
            for each in results
            if each.state in ("warning", "failed")
        ]
    return tuple(found)
