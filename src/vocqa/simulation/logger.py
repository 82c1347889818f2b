"""A simulated data logger: a real HJ 212 client that sends a simulated station's hours as they end."""

import contextlib
import random
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from vocqa.chemistry.compounds import compound
from vocqa.hj212.actions import ACTS
from vocqa.hj212.dialect import STATUS, Dialect
from vocqa.hj212.exchanges import Party
from vocqa.hj212.packets import ACCEPTED, FINISHED, HEARTBEAT, NOTED, Packet, parse_time, show_time
from vocqa.hj212.readings import decimal, groups_of
from vocqa.i18n import Text
from vocqa.observations import Observations
from vocqa.settings import Settings
from vocqa.simulation.equipment import Equipment
from vocqa.simulation.station import NMHC_SPAN_GAS, SPAN_GAS
from vocqa.standards.causes import CODE
from vocqa.uplink import Uplink, why_down

LINK_FAULTS = ("lost-hours", "clock", "garbage", "bad-crc", "repeats", "disconnects")
_HOUR = timedelta(hours=1)
_STATES = {CODE["maintenance"]: 1, CODE["blank"]: 3, CODE["standard"]: 3, CODE["power"]: 6}
_RUNS = {"blank": [0.0], "check": [1.0], "curve": [0.0, 0.25, 0.5, 1.0, 1.5, 2.0]}
_LOGS = {1: "模拟：例行维护", 3: "模拟：质控", 6: "模拟：停电"}


def beijing_time() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None) + 8 * _HOUR


class Logger:
    """It sends the hours of `data` that end after `since`, and keeps them while the platform is away."""

    def __init__(
        self,
        data: Observations,
        party: Party,
        since: datetime,
        dialect: Dialect,
        faults: Collection[str] = (),
        report: Callable[[Text], None] = lambda text: None,
        pace: float = 60,
    ) -> None:
        self.equipment = Equipment(party.mn, beijing_time(), faults, pace)
        self._runs: deque[float] = deque()  # the standards that it was told to run
        self._status_due = self._run_due = 0.0
        self.data, self.party, self.faults, self.report = data, party, faults, report
        self.dialect = dialect
        self.stopping = threading.Event()
        self.clock_error = timedelta(minutes=-20) * ("clock" in faults)
        self.settings = {"RtdInterval": "60", "MinInterval": "1", "CstartTime": "000000", "CTime": "1"}
        self.information = {"i12001": "0"}
        self._readings: dict[str, str] = {}
        self.streams = True
        self._ends: list[datetime] = data.time.astype("datetime64[s]").tolist()
        self._next = sum(end <= since for end in self._ends)
        self._first = self._next
        self._buffer: deque[Packet] = deque()
        self._random = random.Random(party.mn)
        self._codes = [dialect.code_of.get(id, id) for id in data.compounds]
        factors = (dialect.unit_of(code, Settings()).factor for code in self._codes)
        self._factors = np.array([factor(compound(id)) for factor, id in zip(factors, data.compounds, strict=True)])
        self._nominals = [SPAN_GAS if compound(id).is_voc else NMHC_SPAN_GAS for id in data.compounds]
        self._queue("2081", self.now(), [f"RestartTime={show_time(self.now())}"])

    def now(self) -> datetime:
        return beijing_time() + self.clock_error

    def _queue(self, cn: str, label: datetime, groups: Iterable[str]) -> None:
        self._buffer += self.party.uploads(cn, label, groups, self.now(), False)

    def _sample(self, row: int, suffix: str = "Avg") -> list[str]:
        groups = list(groups_of(self._codes, self.data.values[row] / self._factors, self.data.marks[row], suffix))
        weather = ((self.dialect.code_of.get(name), series[row]) for name, series in self.data.parameters.items())
        return groups and groups + [f"{code}-{suffix}={decimal(value)}" for code, value in weather if code]

    def _status(self, at: datetime, label: datetime, more: Iterable[str] = ()) -> None:
        read, code_of = self.equipment.read(at), self.dialect.code_of
        self._readings = {code_of.get(STATUS + name, name): decimal(value) for name, value in read.items()}
        items = (f"{code}-Info={value}" for code, value in (self.information | self._readings).items())
        self._queue("3020", label, [f"PolId={self._codes[0]}", *items, *more])

    def _act(self, action: str, begins: bool) -> None:
        """A run takes as long as two status readings."""
        self.report(
            (Text("Told to: {action}") if begins else Text("Told to stop: {action}")).fill(action=ACTS[action].title)
        )
        if ACTS[action].test:
            self._runs = deque(_RUNS[ACTS[action].test] * begins)
            self._run_due = time.monotonic() + 2 * self.equipment.pace
        elif begins:
            self.equipment.carry_out(action, beijing_time())

    def _work(self) -> None:
        """Buffers the status and the runs that are due."""
        if (now := time.monotonic()) > self._status_due and self.party.edition != "2005":
            self._status_due = now + self.equipment.pace
            self._status(beijing_time(), self.now())
        if self._runs and now > self._run_due:
            self._run_due, share = now + max(2 * self.equipment.pace, 1.1), self._runs.popleft()
            self._run(share)

    def _run(self, share: float) -> None:
        """Of the usual standard."""
        gauss = self._random.gauss
        self._check(
            [abs(each * (share * gauss(1, 0.01) + gauss(0, 0.001))) for each in self._nominals], self.now(), share
        )

    def _check(self, measured: Iterable[float], label: datetime, share: float = 1) -> None:
        groups = [
            f"{code}-SampleRd={decimal(value / factor)},{code}-StandardValue={decimal(share * nominal / factor)}"
            for code, value, nominal, factor in zip(self._codes, measured, self._nominals, self._factors, strict=True)
            if value == value
        ]
        self._queue("2062", label, groups)

    def _measure(self) -> None:
        """Buffers the hours that have ended, with the instrument's status and its checks."""
        while self._next < len(self._ends) and (end := self._ends[row := self._next]) <= beijing_time():
            self._next += 1
            is_lost = "lost-hours" in self.faults and (row - self._first) % 7 == 2
            if not is_lost and (groups := self._sample(row)):
                self._queue("2061", self.dialect.label_of("hour", end), groups)
            if self.party.edition == "2005":
                continue
            state = _STATES.get(int(self.data.marks[row].max()), 0)
            self.information["i12001"] = str(state)
            self._status(end, end, [f"i11001-Info=//{_LOGS.get(state)}//"] * (state in _LOGS))
            if self.party.edition == "2025" and (self.data.marks[row] == CODE["standard"]).all():
                self._check(self.data.values[row], end)

    def _tampered(self, frame: bytes) -> bytes:
        fault = self._random.choice([*LINK_FAULTS, *LINK_FAULTS])
        if fault not in self.faults:
            return frame
        if fault == "disconnects":
            raise ConnectionAbortedError
        junk = self._random.randbytes(40) + frame[: len(frame) // 2]
        return {"garbage": junk + frame, "bad-crc": frame[:-6] + b"FFFF\r\n", "repeats": 2 * frame}.get(fault, frame)

    def _history(self, request: Packet) -> Iterator[Packet]:
        first, last = (parse_time(request.get(name)) or datetime.max for name in ("BeginTime", "EndTime"))
        for row, end in enumerate(self._ends[: self._next]):
            if first <= (label := self.dialect.label_of("hour", end)) <= last and (groups := self._sample(row)):
                yield from self.party.uploads("2061", label, groups, self.now(), True)

    def _answer(self, link: Uplink, request: Packet) -> None:
        def reply(cn: str, area: str = "") -> None:
            link.send(request.reply(cn, area, self.party.edition))

        cn, given, outcome = request.cn, dict(request.items), 1
        asked = {"1061": ["RtdInterval"], "1063": ["MinInterval"], "3017": ["CstartTime", "CTime"]}
        known = {*asked, "1000", "1011", "1012", "1014", "1062", "1064", "1072", "2011", "2031", "2051", "2061"}
        known |= {"3011", "3012", "3016", "3020", "3021", "3024"}
        if cn == "2012":
            self.streams = False
            return reply(NOTED)
        code = 4 if request.mn != self.party.mn else 3 if request.pw != self.party.password else 1 if cn in known else 8
        reply(ACCEPTED, f"QnRtn={code}")
        if code != 1:
            return None
        self.settings |= {name: value for name, value in given.items() if name in self.settings}
        self.streams |= cn == "2011"
        if cn in asked:
            reply(cn, ";".join(f"{name}={self.settings[name]}" for name in asked[cn]))
        elif cn == "1011":
            reply(cn, f"SystemTime={show_time(self.now())}")
        elif cn == "1012":
            self.clock_error = (parse_time(given.get("SystemTime")) or self.now()) - beijing_time()
        elif cn in ("2031", "2051", "2061"):
            packets = list(self._history(request)) if cn == "2061" else []
            for packet in packets:
                link.deliver(packet)
            outcome = 1 if packets else 100
        elif cn == "3020" and (id := given.get("InfoId")) in (states := self.information | self._readings):
            reply(cn, f"DataTime={show_time(self.now())};PolId={given.get('PolId')};{id}-Info={states[id]}")
        elif cn == "3020":
            outcome = 100
        elif cn == "3021" and (action := given.get("InfoId", "")) in ACTS:
            self._act(action, given.get(f"{action}-Info") == "1")
        elif cn == "3021":
            self.information |= {name[:-5]: value for name, value in given.items() if name.endswith("-Info")}
        elif cn == "3024":
            self._run(1)
        reply(FINISHED, f"ExeRtn={outcome}")
        if cn == "1072":
            self.party.password = given.get("NewPW") or given.get("PW") or self.party.password
        self.party.key = given.get("NewSK", self.party.key) if cn == "1014" else self.party.key
        return None

    def _converse(self, link: Uplink, lingers: float | None) -> None:
        due, busy = 0.0, time.monotonic()
        while not self.stopping.is_set():
            self._measure()
            if lingers is None and not self._buffer:
                self._work()
            if link.requests:
                self._answer(link, link.requests.popleft())
            elif self._buffer:
                # The password may have changed since, and QN is the time of sending.
                fresh = self.party.packet("", "", self.now())
                link.deliver(packet := replace(self._buffer[0], qn=fresh.qn, pw=fresh.pw))
                self._buffer.popleft()
                if packet.cn == "2061" and packet.pno == packet.pnum:
                    self.report(Text("Acknowledged: the hour with DataTime {time}", time=packet.get("DataTime")))
            elif lingers is not None and time.monotonic() > busy + lingers:
                self.stopping.set()
            elif lingers is None and time.monotonic() > due:
                due = time.monotonic() + int(self.settings["RtdInterval"])
                if self.party.edition == "2025":
                    link.deliver(self.party.packet(HEARTBEAT, "", self.now()))
                if self.streams and self._next and (groups := self._sample(self._next - 1, "Rtd")[:12]):
                    self._queue("2011", self.now(), groups)
            else:
                link.listen(0.2)
                continue
            busy = time.monotonic()

    def run(self, host: str, port: int, lingers: float | None = None, pause: float = 2) -> None:
        """Until `stopping` is set, or all is sent and nothing was asked for `lingers` seconds."""
        was_down = False
        while not self.stopping.is_set():
            try:
                with contextlib.closing(
                    Uplink(host, port, self.party, self.dialect.timeout, self.dialect.retries)
                ) as link:
                    was_down, link.tamper = False, self._tampered
                    self._converse(link, lingers)
            except OSError as error:
                if not was_down:
                    text = Text("The link is down ({reason}). The data is kept, and sent when it is back.")
                    self.report(text.fill(reason=why_down(error)))
                was_down = True
                self.stopping.wait(pause)
