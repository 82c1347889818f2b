"""Fills a store with a small simulated network."""

import secrets
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from vocqa.chemistry.compounds import METHANE, NMHC, THC, compound, listed
from vocqa.chromatography.formats import andi
from vocqa.documents import plain_files
from vocqa.hj212.actions import simulated_codes
from vocqa.hj212.packets import Edition
from vocqa.i18n import Text, _
from vocqa.observations import Observations, time_column
from vocqa.readers.files import HeldFile
from vocqa.server.accounts import users
from vocqa.server.accounts.models import ROLES, User
from vocqa.server.chromatograms import keeping
from vocqa.server.clock import date_of, moment, seconds_of
from vocqa.server.jobs import work_for
from vocqa.server.ledger.chain import head
from vocqa.server.link import registry as links
from vocqa.server.link.models import Link
from vocqa.server.operations.records import save_entry
from vocqa.server.quality.evaluations import add_evaluation
from vocqa.server.review import decisions
from vocqa.server.review.days import open_events, sign
from vocqa.server.review.overviews import days_and_gaps
from vocqa.server.stations.importing import Delivery
from vocqa.server.stations.models import Import, Station
from vocqa.server.stations.registry import add_station, save_instrument
from vocqa.settings import Settings
from vocqa.simulation import export
from vocqa.simulation.chromatograms import behind
from vocqa.simulation.equipment import Equipment
from vocqa.simulation.faults import planted_in
from vocqa.simulation.logger import Logger
from vocqa.simulation.station import SPAN_GAS, simulate
from vocqa.standards.causes import CODE

_BY, _DAYS, _LIVE_HOURS = "demo", 30, 5  # the last hours come over the link
_PAMS = [part for id in listed("cnemc-2019") for part in id.split("+")]


@dataclass(frozen=True)
class _Site:
    name: Text
    compounds: list[str] | None
    unsigned_days: int  # which hold its faults
    faults: tuple[str, ...] = ()
    edition: Edition = "2017"
    link_faults: tuple[str, ...] = ()


_SITES = {
    "SIM-1": _Site(
        Text("Simulated city centre"), None, 12, ("spike", "missed-peak", "swap", "channel-loss", "standard"), "2025"
    ),
    "SIM-2": _Site(
        Text("Simulated chemical park"), _PAMS, 3, ("spike", "frozen"), link_faults=("lost-hours", "clock", "cylinder")
    ),
    "SIM-3": _Site(Text("Simulated suburb"), _PAMS, 0),
    "SIM-4": _Site(Text("Simulated NMHC station"), [METHANE, NMHC, THC], 2, ("frozen",), "2005"),
}


def _as_file(name: str, write: Callable[[Path], None]) -> list[HeldFile]:
    with TemporaryDirectory() as scratch:
        write(path := Path(scratch) / name)
        return [HeldFile.of(name, path.read_bytes())]


def _weekly_checks(data: Observations) -> Iterator[pl.DataFrame]:
    """The simulator's own blanks and standards, as a runs table for each week."""
    count, entries = len(data.compounds), list(map(compound, data.compounds))
    for row in np.flatnonzero((data.marks[1:] == CODE["standard"]).all(axis=1)) if entries[0].is_voc else ():
        runs = {
            "time": time_column("time", np.repeat(data.time[row : row + 2], count)),
            "test": ["blank"] * count + ["check"] * count,
            "compound": data.compounds * 2,
            "nominal": [None] * count + [SPAN_GAS] * count,
            "measured": pl.Series(data.values[row : row + 2].ravel(), nan_to_null=True),
            "rt": [None] * count + [3 + 0.25 * entry.order for entry in entries],
            "width": [None] * count + [0.1] * count,
        }
        yield pl.DataFrame(runs)


def _review(station: Station, days: range) -> None:
    work_for(station.pk)
    reason = _("Simulated review")
    for event in open_events(station, 24 * days.start, 24 * days.stop):
        decisions.decide_event(_BY, station, event.pk, "dismiss", None, reason, head().number)
    for gap in days_and_gaps(station, days)[1]:
        hours = range(seconds_of(gap.start) // 3600, seconds_of(gap.end) // 3600)
        decisions.decide_span(_BY, station, hours, [], "gap", "link", reason, head().number)
    sign(_BY, station, days, head().number)


def _air(site: _Site, seed: int, first_day: int, hour: int) -> Observations:
    """It reaches one to two months past this hour."""
    return simulate(30 * ((hour // 24 - first_day) // 30 + 2), seed, str(date_of(first_day)), site.compounds)


def _add_chromatograms(station: Station, air: Observations, data: Observations) -> None:
    """Of the last standards, the last hours, and the hours in which the software swapped or missed a peak."""
    differs = np.nan_to_num(air.values[: len(data.time)]) != np.nan_to_num(data.values)
    wrong, standards = np.isin(differs.sum(axis=1), (1, 2)), (data.marks == CODE["standard"]).all(axis=1)
    rows = {*np.flatnonzero(standards)[-3:], *np.flatnonzero(wrong)[:40], *range(len(data.time) - 6, len(data.time))}
    traces = (
        behind(air, data, int(row), _("Simulated data")) for row in sorted(rows) if np.isfinite(data.values[row]).any()
    )
    files = [HeldFile.of(f"simulated-{each.acquired:%Y%m%d-%H%M}.cdf", andi.write(each, each.peaks)) for each in traces]
    keeping.add(_BY, station, files)


def _keep_records(station: Station, site: _Site) -> None:
    """A week of status readings, and a few entries in the registers."""
    now, today = station.now() // 3600 * 3600, date_of(station.now() // 86400)
    entries: list[tuple[str, dict[str, object]]] = [
        ("gas", {"name": _("Simulated standard gas"), "traceability": "gbw-e", "valid_until": today + timedelta(200)}),
        ("flowmeter", {"calibrated": today - timedelta(345 if site.faults else 100), "error": 0.4}),
    ]
    entries = [(id, fields | {"serial": f"{station.code}-{id}"}) for id, fields in entries]
    entries += [("part", {"part": id, "day": today - timedelta(age)}) for id, age in (("filter", 4), ("co2-trap", 9))]
    for register, fields in entries:
        save_entry(_BY, station, register, None, fields)
    if site.edition != "2005":
        equipment = Equipment(_mn(station.code), moment(station.now()), site.link_faults)
        times = [moment(now - 3600 * back) for back in range(7 * 24, _LIVE_HOURS - 1, -1)]
        table = pl.DataFrame([{"time": each} | equipment.read(each) for each in times])
        Delivery(
            station, _as_file("simulated-status.csv", partial(plain_files.write_csv, table)), "status", "import", {}
        ).store(_BY)


def _mn(code: str) -> str:
    return f"SIMULATED{list(_SITES).index(code) + 1:05}"


def _add(code: str, site: _Site, seed: int) -> None:
    settings = Settings().override(
        facts={"simulated": True}, standard="cnemc-2019" if site.compounds is _PAMS else None
    )
    station = Station.objects.filter(code=code).first() or add_station(_BY, code, str(site.name), settings)
    fields = {"name": _("Simulated analyser"), "model": "SIM", "serial": code, "manufacturer": "", "in_service": True}
    save_instrument(_BY, station, None, fields)
    hour = station.now() // 3600
    signed = range(hour // 24 - _DAYS, hour // 24 - site.unsigned_days)
    air = _air(site, seed, signed.start, hour)
    data = planted_in(air, slice(24 * len(signed), hour - 24 * signed.start), site.faults, seed)[0]
    data = data.part(slice(hour - _LIVE_HOURS - 24 * signed.start))
    files = _as_file("simulated.csv", partial(export.write_csv, data))
    Delivery(station, files, "data", "import", {}).store(_BY)
    for table in _weekly_checks(data):
        files = _as_file("simulated-weekly.csv", partial(plain_files.write_csv, table))
        add_evaluation(_BY, station, "weekly", files, None)
    if "swap" in site.faults:
        _add_chromatograms(station, air, data)
    _review(station, signed)
    _keep_records(station, site)


def start_loggers(host: str, port: int) -> None:
    """Each station goes on from its last stored hour, as a real client of the receiver."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    for seed, (code, site) in enumerate(_SITES.items(), 1):
        station = Station.objects.get(code=code)
        if not (link := Link.objects.filter(station=station).first()):
            fields, options = {"mn": _mn(code)}, {"unit": "nmol/mol", "edition": site.edition}
            codes = {} if site.edition == "2005" else {"actions": simulated_codes()}
            key = secrets.token_hex(8) if site.edition == "2025" else None
            links.save(_BY, link := Link(station=station), fields, options | codes, secrets.token_hex(3), key)
        first, stop = station.extent() or (0, 0)
        data = _air(site, seed, first // 24, station.now() // 3600)
        logger = Logger(data, link.party(), moment(3600 * stop), link.dialect, site.link_faults)
        threading.Thread(target=logger.run, args=(host, port), daemon=True).start()


def fill() -> dict[str, str]:
    """Returns a new password for each role's user."""
    for seed, (code, site) in enumerate(_SITES.items(), 1):
        if not Import.objects.filter(station__code=code).exists():
            _add(code, site, seed)
    passwords = {role: secrets.token_urlsafe(9) for role in ROLES}
    for role, password in passwords.items():
        if User.objects.filter(name=role).exists():
            users.set_password(_BY, role, password)
        else:
            users.add_user(_BY, role, role, password)
    return passwords
