"""The commands by number, and those that a platform can send, with their arguments."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, NaiveDatetime, StringConstraints

from vocqa.errors import InputError
from vocqa.hj212.packets import VERSIONS, Edition, show_time
from vocqa.i18n import Text

# No separator can get into a packet.
Word = Annotated[str, StringConstraints(strip_whitespace=True, pattern=r"^[0-9A-Za-z_.+-]{1,64}$")]
Time = Annotated[NaiveDatetime, Field(ge=datetime(1900, 1, 1), le=datetime(2200, 1, 1))]


class Arguments(BaseModel):
    model_config = ConfigDict(extra="forbid")

    factor: Word | None = None
    info_code: Word | None = None
    value: Word | None = None
    start: Time | None = None
    end: Time | None = None
    seconds: Annotated[int, Field(ge=1, le=3600)] | None = None
    minutes: Literal[1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30] | None = None
    hours: Annotated[int, Field(ge=1, le=24)] | None = None
    timeout: Annotated[int, Field(ge=1, le=99)] | None = None
    retries: Annotated[int, Field(ge=1, le=99)] | None = None
    calibration: Literal[0, 1] | None = None


ARGUMENTS = {
    "factor": Text("Factor code"),
    "info_code": Text("Information code"),
    "value": Text("Value"),
    "start": Text("From"),
    "end": Text("To"),
    "seconds": Text("Interval (s)"),
    "minutes": Text("Interval (min)"),
    "hours": Text("Interval (h)"),
    "timeout": Text("Time-out (s)"),
    "retries": Text("Retries"),
    "calibration": Text("0 for zero, 1 for span (2025 edition)"),
}


@dataclass(frozen=True)
class Command:
    """In `template`, an item with a `?` is left out with its argument. The sender gives `now`, `key` and `password`."""

    cn: str
    title: Text
    template: str = ""
    since: Edition = "2005"

    @property
    def arguments(self) -> dict[str, bool]:
        """Whether each is required."""
        found = re.findall(r"\{(\w+)(\??)}", self.template)
        return {name: not optional for name, optional in found if name in ARGUMENTS}

    def check(self, given: Arguments, edition: Edition) -> None:
        # The 2005 edition gives some of the later numbers other meanings.
        if VERSIONS[edition] < VERSIONS[self.since]:
            raise InputError(Text("The {edition} edition has no such command.", edition=edition))
        for name, title in ARGUMENTS.items():
            if getattr(given, name) is None and self.arguments.get(name):
                raise InputError(Text("{name} is required.", name=title))
            if getattr(given, name) is not None and name not in self.arguments:
                raise InputError(Text("This command does not take “{name}”.", name=title))
        if given.start and given.end and given.end <= given.start:
            raise InputError(Text("the end must be after the start"))

    def area(self, values: dict[str, object], edition: Edition) -> str:
        texts = {name: show_time(each) if isinstance(each, datetime) else each for name, each in values.items()}
        items = [
            item.replace("?", "").format_map(texts)
            for item in self.template.split(";")
            if all(texts.get(name) is not None for name in re.findall(r"\{(\w+)\?}", item))
        ]
        area = ";".join(items)
        return area.replace(";EndTime", ",EndTime").replace("NewPW", "PW") if edition == "2005" else area


_PERIOD = "BeginTime={start};EndTime={end}"
COMMANDS = {
    "read-clock": Command("1011", Text("Read the clock"), "PolId={factor?}"),
    "set-clock": Command("1012", Text("Set the clock"), "PolId={factor?};SystemTime={now}"),
    "hours": Command("2061", Text("Ask for hourly data"), _PERIOD),
    "minutes": Command("2051", Text("Ask for minute data"), _PERIOD),
    "days": Command("2031", Text("Ask for daily data"), _PERIOD),
    "start-real-time": Command("2011", Text("Start real-time data")),
    "stop-real-time": Command("2012", Text("Stop real-time data")),
    "read-real-time-interval": Command("1061", Text("Read the real-time interval")),
    "set-real-time-interval": Command("1062", Text("Set the real-time interval"), "RtdInterval={seconds}"),
    "read-minute-interval": Command("1063", Text("Read the minute interval"), since="2017"),
    "set-minute-interval": Command("1064", Text("Set the minute interval"), "MinInterval={minutes}", "2017"),
    "set-timeout": Command("1000", Text("Set the time-out and retries"), "OverTime={timeout};ReCount={retries}"),
    "read-cycle": Command("3017", Text("Read the sampling cycle"), "PolId={factor}", "2017"),
    "set-cycle": Command(
        "3016", Text("Set the sampling cycle"), "PolId={factor};CstartTime=000000;CTime={hours}", "2017"
    ),
    "read-information": Command(
        "3020",
        Text("Read a state, a parameter or the log"),
        "PolId={factor};InfoId={info_code};BeginTime={start?};EndTime={end?}",
        "2017",
    ),
    "set-parameter": Command(
        "3021", Text("Set a parameter"), "PolId={factor};InfoId={info_code};{info_code}-Info={value}", "2017"
    ),
    "calibrate": Command("3011", Text("Calibrate zero and span"), "PolId={factor};CalibrationType={calibration?}"),
    "sample-now": Command("3012", Text("Sample now"), "PolId={factor}"),
    "standard-check": Command("3024", Text("Start a standard check"), "PolId={factor}", "2025"),
    "new-password": Command("1072", Text("Change to a new random password"), "NewPW={password}"),
    "new-key": Command("1014", Text("Change to a new random key"), "SKCreateTime={now}000,NewSK={key}", "2025"),
}

ACTION = "action"  # a command whose number and area a station's settings give

TITLES = {each.cn: each.title for each in COMMANDS.values()} | {
    "1001": Text("Activation request"),
    "1002": Text("MN assigned"),
    "1013": Text("Request for the time"),
    "1014": Text("Key change"),
    "1072": Text("Password changed"),
    "2011": Text("Real-time data"),
    "2013": Text("Cycle data"),
    "2031": Text("Daily data"),
    "2051": Text("Minute data"),
    "2061": Text("Hourly data"),
    "2062": Text("Standard check"),
    "2072": Text("Alarm event"),
    "2081": Text("Logger restarted"),
    "3019": Text("Instrument number"),
    "3020": Text("States, parameters and logs"),
    "9011": Text("Reply to a request"),
    "9012": Text("Outcome of a request"),
    "9013": Text("Notice acknowledged"),
    "9014": Text("Data acknowledged"),
    "9015": Text("Heartbeat"),
}


def title_of(cn: str) -> Text:
    return TITLES.get(cn) or Text("Command {cn}", cn=cn)
