"""The registers (T/SHAEPI 028 7.2; CNEMC 2019 5.4, 7): one mechanism, and a declaration for each."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

from vocqa.errors import InputError
from vocqa.facts import Fact, parse_fact, show_fact
from vocqa.i18n import Listing, Text
from vocqa.operations import duties
from vocqa.operations.conditions import Condition
from vocqa.operations.plans import SKILLS
from vocqa.standards import Clause, data
from vocqa.standards.parameters import PARTS

Fields = Mapping[str, Any]  # as JSON: a date is its ISO text
_NOTICE_DAYS, _LEAST_BLANK_SHARE = 30, 0.1


@dataclass(frozen=True)
class Field:
    label: Text
    kind: str = "text"  # as of a Fact
    is_required: bool = False
    choices: Mapping[str, object] = field(default_factory=dict)
    is_past: bool = False

    def parse(self, value: object, today: date) -> object:
        if self.choices:
            if value not in list(self.choices):
                raise InputError(
                    Text("“{value}” is not one of {choices}", value=value, choices=Listing(self.choices, 40))
                )
            return value
        parsed = parse_fact(Fact(self.label, self.kind), value)  # type: ignore[arg-type]
        if isinstance(parsed, date) and not date(1990, 1, 1) <= parsed <= (today if self.is_past else date(2200, 1, 1)):
            raise InputError(Text("{day} is in the future, or too long ago", day=parsed))
        return parsed.isoformat() if isinstance(parsed, date) else parsed

    def show(self, value: object) -> str:
        return str(self.choices.get(str(value)) or show_fact(value))


@dataclass(frozen=True)
class Register:
    """`name` are the fields that name an entry. `problems` gives those of each entry, and may compare them."""

    title: Text
    clause: str  # of T/SHAEPI 028
    fields: dict[str, Field]
    name: tuple[str, ...]
    expiry: Callable[[Fields], date | None] = lambda fields: _day(fields, "valid_until")
    problems: Callable[[Fields, Sequence[Fields]], Iterable[Text]] = lambda fields, others: ()
    notice_days: int = _NOTICE_DAYS
    is_of_network: bool = False
    used_in: tuple[str, ...] = ()  # tests
    serial_fact: str = ""  # with which a QC workbook names the one that it used

    @property
    def source(self) -> Clause:
        return Clause("shaepi-028", self.clause)

    def parse(self, given: Fields, today: date) -> dict[str, Any]:
        for id in given.keys() - self.fields.keys():
            raise InputError(Text("there is no fact “{name}”", name=id))
        parsed = {}
        for id, own in self.fields.items():
            if given.get(id) is not None and str(given[id]).strip():
                try:
                    parsed[id] = own.parse(given[id], today)
                except InputError as error:
                    raise InputError(error.cause, own.label) from None
            elif own.is_required:
                raise InputError(Text("{name} is required.", name=own.label))
        if parsed.get("life_days", 1) <= 0:  # type: ignore[operator]
            raise InputError(Text("it must be above zero"), self.fields["life_days"].label)
        if (first := _day(parsed, "since")) and (last := _day(parsed, "until")) and last < first:
            raise InputError(Text("the end must be after the start"))
        return parsed

    def name_of(self, fields: Fields) -> str:
        return " ".join(self.fields[id].show(fields[id]) for id in self.name if id in fields)


def _day(fields: Fields, id: str) -> date | None:
    return date.fromisoformat(fields[id]) if fields.get(id) else None


def _text(label: Text, is_required: bool = False) -> Field:
    return Field(label, is_required=is_required)


def _date(label: Text, is_required: bool = False, is_past: bool = False) -> Field:
    return Field(label, "date", is_required, is_past=is_past)


def _after(id: str, days: int = 0, months: int = 0) -> Callable[[Fields], date | None]:
    """A date on the certificate counts, if it is the earlier one."""

    def expiry(fields: Fields) -> date | None:
        start = _day(fields, id)
        own = start and duties.months_after(start, months) + timedelta(days)
        return min(filter(None, (own, _day(fields, "valid_until"))), default=None)

    return expiry


def _gas_problems(fields: Fields, others: Sequence[Fields]) -> Iterator[Text]:
    if fields["traceability"] == "none":
        yield Text("It is not traceable.")


def _canister_problems(fields: Fields, others: Sequence[Fields]) -> Iterator[Text]:
    batch = [each for each in others if each["batch"] == fields["batch"]]
    tested = len({each["serial"] for each in batch if each.get("blank")})
    if tested < (owed := math.ceil(_LEAST_BLANK_SHARE * len({each["serial"] for each in batch}) - 1e-9)):
        yield Text("Its batch needs {owed} blank tests, and has {tested}.", owed=owed, tested=tested)
    if any(each.get("blank") == "failed" for each in batch):
        yield Text("A blank test of its batch failed.")
    if fields.get("filled") and not fields.get("is_tight"):
        yield Text("It was filled without a leak test.")


def _flowmeter_problems(fields: Fields, others: Sequence[Fields]) -> Iterator[Text]:
    if abs(fields.get("error", 0)) > data("protocols/shaepi-028")["criteria"]["flowmeter-error"]["within"]:
        yield Text("Its error is above 1 %, so its readings must be corrected.")


def _training_problems(fields: Fields, others: Sequence[Fields]) -> Iterator[Text]:
    if fields["result"] == "failed":
        yield Text("The assessment was not passed.")


def _audit_expiry(fields: Fields) -> date | None:
    return None if fields.get("closed") else _day(fields, "correct_by")


_RESULTS = {"passed": Text("Passed"), "failed": Text("Failed")}
_SERIAL, _CERTIFICATE = _text(Text("Serial number"), True), _text(Text("Certificate number"))
_IN_USE = {"since": _date(Text("In use from")), "until": _date(Text("In use until"))}
_REMARK = {"remark": _text(Text("Remarks"))}
_WITH_GAS = ("check", "curve", "mdl", "accuracy", "repeatability")

REGISTERS = {
    "gas": Register(
        Text("Standard gases"),
        "7.2.1.1",
        {
            "name": _text(Text("Standard gas"), True),
            "serial": _SERIAL,
            "traceability": Field(
                Text("Traceable to"),
                is_required=True,
                choices={
                    "gbw": "GBW",
                    "gbw-e": "GBW(E)",
                    "gsb": "GSB",
                    "nmi": Text("NIST or its like"),
                    "none": Text("Nothing"),
                },
            ),
            "certificate": _CERTIFICATE,
            "producer": _text(Text("Manufacturer")),
            "amount": _text(Text("Amount and uncertainty")),
            "valid_until": _date(Text("Valid until"), True),
        }
        | _IN_USE,
        ("name", "serial"),
        problems=_gas_problems,
        used_in=_WITH_GAS,
        serial_fact="gas_serial",
    ),
    "canister": Register(
        Text("Canisters"),
        "7.2.1.1",
        {
            "serial": _SERIAL,
            "batch": _text(Text("Cleaning batch"), True),
            "blank": Field(Text("Blank test"), choices=_RESULTS),
            "is_tight": Field(Text("Leak test passed"), "yes-no"),
            "gas": _text(Text("Standard gas")),
            "filled": _date(Text("Filled on"), is_past=True),
            "until": _IN_USE["until"],
        },
        ("serial",),
        _after("filled", days=data("protocols/shaepi-028")["criteria"]["canister"]["most"]),
        _canister_problems,
        notice_days=3,
        used_in=_WITH_GAS,
        serial_fact="gas_serial",
    ),
    "flowmeter": Register(
        Text("Flowmeters"),
        "7.2.1.3",
        {
            "name": _text(Text("Instrument model")),
            "serial": _SERIAL,
            "range": _text(Text("Flows that were calibrated")),
            "certificate": _CERTIFICATE,
            "calibrated": _date(Text("Calibrated on"), True, True),
            "valid_until": _date(Text("Valid until")),
            "error": Field(Text("Largest error (%)"), "number"),
        }
        | _IN_USE,
        ("name", "serial"),
        _after("calibrated", months=12),
        _flowmeter_problems,
        used_in=("flow", "dilution"),
        serial_fact="flowmeter_serial",
    ),
    "diluter": Register(
        Text("Diluters"),
        "7.2.1.2",
        {
            "name": _text(Text("Instrument model")),
            "serial": _SERIAL,
            "method": Field(
                Text("Dilutes by"), choices={"flow": Text("Flow ratio"), "pressure": Text("Pressure ratio")}
            ),
            "checked": _date(Text("Last checked on"), True, True),
            "standard": _text(Text("Checked against")),
        }
        | _IN_USE,
        ("name", "serial"),
        _after("checked", months=3),
        notice_days=7,
        used_in=_WITH_GAS,
        serial_fact="calibrator_serial",
    ),
    "part": Register(
        Text("Parts changed or serviced"),
        "6.2.1",
        {
            "part": Field(Text("Part"), is_required=True, choices=PARTS),
            "day": _date(Text("Date"), True, True),
            "serial": _text(Text("Model or serial number of the new part")),
            "life_days": Field(Text("Life (days), if not the usual"), "number"),
        }
        | _REMARK,
        ("part", "day"),
    ),
    "duty": Register(
        Text("Duties recorded by hand"),
        "7.2.2.2",
        {
            "duty": Field(Text("Duty"), is_required=True, choices=duties.TITLES),
            "day": _date(Text("Date"), True, True),
            "remark": _text(Text("What was done, and where its record is"), True),
        },
        ("duty", "day"),
    ),
    "audit": Register(
        Text("Internal audits"),
        "7.2.2.3",
        {
            "day": _date(Text("Date"), True, True),
            "auditor": _text(Text("Auditor"), True),
            "scope": _text(Text("Scope")),
            "findings": _text(Text("What was found"), True),
            "correction": _text(Text("Corrective action")),
            "correct_by": _date(Text("To be corrected by")),
            "closed": _date(Text("Corrected on"), is_past=True),
        },
        ("day", "auditor"),
        _audit_expiry,
        notice_days=7,
    ),
    "training": Register(
        Text("Staff training"),
        "7.2.2.1",
        {
            "person": _text(Text("Person (user name, if any)"), True),
            "skill": Field(Text("Subject"), is_required=True, choices=SKILLS),
            "day": _date(Text("Date"), True, True),
            "result": Field(Text("Assessment"), is_required=True, choices=_RESULTS),
            "assessor": _text(Text("Assessed by")),
            "certificate": _CERTIFICATE,
            "valid_until": _date(Text("Valid until")),
        },
        ("person", "skill"),
        problems=_training_problems,
        is_of_network=True,
    ),
    "document": Register(
        Text("Controlled documents"),
        "7.2.2.2",
        {
            "name": _text(Text("Title"), True),
            "kind": Field(
                Text("Kind of document"),
                is_required=True,
                choices={
                    "plan": Text("Quality plan"),
                    "procedure": Text("Operating procedure"),
                    "form": Text("Record form"),
                },
            ),
            "serial": _text(Text("Document number")),
            "version": _text(Text("Revision"), True),
            "approver": _text(Text("Approved by")),
            "place": _text(Text("Kept at")),
            "valid_until": _date(Text("To be reviewed by")),
        }
        | _IN_USE,
        ("name", "version"),
        is_of_network=True,
    ),
}
STATES = {
    "expired": Text("Expired"),
    "problem": Text("Not in order"),
    "expiring": Text("Expiring"),
    "good": Text("In order"),
    "retired": Text("No longer in use"),
}


@dataclass(frozen=True)
class Standing:
    state: str
    expiry: date | None
    problems: list[Text]


def _is_renewed(register: Register, fields: Fields, entries: Sequence[Fields]) -> bool:
    """A canister is filled again, a flowmeter calibrated again and a person trained again, under one name."""
    keys = ["serial"] if register.used_in else ["person", "skill"] * ("person" in fields)
    expiry, alike = register.expiry(fields), (each for each in entries if all(each[key] == fields[key] for key in keys))
    return bool(keys and expiry) and any((register.expiry(each) or date.min) > (expiry or date.max) for each in alike)


def standings(register: Register, entries: Sequence[Fields], today: date) -> list[Standing]:
    found = []
    for fields in entries:
        expiry, problems = register.expiry(fields), list(register.problems(fields, entries))
        states = {
            "retired": (_day(fields, "until") or date.max) <= today or _is_renewed(register, fields, entries),
            "expired": expiry and expiry < today,
            "problem": problems,
            "expiring": expiry and (expiry - today).days <= register.notice_days,
            "good": True,
        }
        found.append(Standing(next(state for state, holds in states.items() if holds), expiry, problems))
    return found


def conditions(id: str, entries: Mapping[int, Fields], today: date) -> Iterator[Condition]:
    """`entries` are by their ids. A batch's fault is one cause."""
    register, batches = REGISTERS[id], defaultdict(list)
    for (key, fields), own in zip(entries.items(), standings(register, list(entries.values()), today), strict=True):
        names = {"register": register.title, "name": register.name_of(fields), "day": own.expiry}
        if own.state in ("expired", "expiring"):
            expired, expiring = (
                Text("{register}: {name} expired on {day}."),
                Text("{register}: {name} expires on {day}."),
            )
            is_grave = own.state == "expired" and register.used_in
            text = (expired if own.state == "expired" else expiring).fill(**names)
            yield Condition(f"register:{key}", "register", "fault" if is_grave else "warning", text)
        elif own.state == "problem" and id != "flowmeter":
            batches[fields.get("batch", key)].append((register.name_of(fields), own.problems[0]))
    for batch, found in batches.items():
        text = Text("{register}: {names}. {problem}", register=register.title, problem=found[0][1])
        yield Condition(
            f"register:{id}:{batch}", "register", "warning", text.fill(names=Listing(name for name, _ in found))
        )


def expired_in(
    entries: Mapping[str, Sequence[Fields]], tests: Iterable[str], facts: Fields, day: date
) -> Iterator[Text]:
    """The standards behind QC of that day that were out of date: those that it names, or else all then in use."""
    tests = set(tests)
    for id, register in REGISTERS.items():
        if not tests & set(register.used_in):
            continue
        own = [each for each in entries.get(id, ()) if (_day(each, "since") or _day(each, "filled") or date.min) <= day]
        if serial := str(facts.get(register.serial_fact, "")).casefold():
            own = [each for each in own if each["serial"].casefold() in (serial, *re.split(r"[;,；，、/ ]+", serial))]
        else:
            own = [each for each in own if (_day(each, "until") or date.max) > day]
        # A canister is filled again, and a flowmeter calibrated again, under one number.
        for number in dict.fromkeys(each["serial"] for each in own):
            last = max(
                (each for each in own if each["serial"] == number), key=lambda each: register.expiry(each) or date.max
            )
            if (expiry := register.expiry(last)) and expiry < day:
                text = Text("It was done with an expired standard: {name}, valid until {day} ({clause}).")
                yield text.fill(name=register.name_of(last), day=expiry, clause=register.source)
