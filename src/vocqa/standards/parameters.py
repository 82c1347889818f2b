"""The status parameters and parts of health.toml, and which of them a heading names."""

import re
from dataclasses import dataclass
from functools import cache, lru_cache

from vocqa.chemistry.names import plain
from vocqa.i18n import Text, in_every_language
from vocqa.standards import data

COMPONENTS = {
    "sampling": Text("Sampling system"),
    "gases": Text("Auxiliary equipment"),
    "environment": Text("Room climate"),
    "room": Text("Station building"),
    "pretreatment": Text("Pretreatment"),
    "gc": Text("Gas chromatograph"),
    "ms": Text("Mass spectrometer"),
    "fid": Text("Flame ionisation detector"),
    "parts": Text("Consumables and parts"),
}
PARTS = {
    "filter": Text("Sample filter"),
    "co2-trap": Text("CO₂ trap"),
    "trap": Text("Enrichment trap"),
    "column": Text("Chromatographic column"),
    "valve": Text("Valve diaphragms"),
    "pump": Text("Sampling pump"),
    "ion-source": Text("Ion source"),
    "ms-tune": Text("MS tuning"),
    "fid-jet": Text("FID jet"),
    "purifier": Text("Carrier gas purifier"),
}
TITLES = {
    "inlet-temperature": Text("Sampling line temperature"),
    "inlet-pressure": Text("Sampling line pressure"),
    "inlet-humidity": Text("Sampling line humidity"),
    "inlet-flow": Text("Manifold flow"),
    "carrier-pressure": Text("N₂/He cylinder pressure"),
    "zero-air-furnace": Text("Zero-air furnace temperature"),
    "zero-air-dew-point": Text("Zero-air dew point"),
    "oxygen": Text("Oxygen sensor"),
    "standard-pressure": Text("Standard gas pressure"),
    "water-level": Text("Hydrogen generator's water level"),
    "room-temperature": Text("Temperature of the room"),
    "air-pressure": Text("Air pressure"),
    "room-humidity": Text("Humidity of the room"),
    "particulates": Text("Particulate matter"),
    "smoke": Text("Smoke detector"),
    "flood": Text("Water leak sensor"),
    "lighting": Text("Lighting"),
    "room-voltage": Text("Mains voltage"),
    "intruder": Text("Presence sensor"),
    "camera": Text("Camera monitoring"),
    "hydrogen-leak": Text("Hydrogen sensor"),
    "power-off": Text("Power failure"),
    "instrument-alarm": Text("Instrument alarm"),
    "sample-flow": Text("Ambient sample flow"),
    "sample-duration": Text("Sampling duration"),
    "water-trap-temperature": Text("Water trap temperature"),
    "trap-temperature": Text("Trapping temperature"),
    "desorption-temperature": Text("Desorption temperature"),
    "valve-temperature": Text("Valve box temperature"),
    "transfer-temperature": Text("Transfer line temperature"),
    "internal-flow": Text("Internal standard flow"),
    "external-flow": Text("External standard flow"),
    "co2-signal": Text("CO₂ signal"),
    "oven-temperature": Text("Oven temperature"),
    "column-flow": Text("Column flow"),
    "injector-temperature": Text("Injector temperature"),
    "carrier-flow": Text("Carrier flow"),
    "column-pressure": Text("Column head pressure"),
    "interface-temperature": Text("MS interface temperature"),
    "source-temperature": Text("Ion source temperature"),
    "fid-temperature": Text("FID temperature"),
    "flame": Text("Flame state"),
    "hydrogen-flow": Text("Hydrogen flow"),
    "air-flow": Text("Air flow"),
    "makeup-flow": Text("Make-up flow"),
    # The names under which HJ 212's own codes are stored.
    "local-pressure": Text("Air pressure"),
    "heated-line-temperature": Text("Temperature of the heated line"),
    "chiller-temperature": Text("Temperature of the chiller"),
    "analyser": Text("State of the analyser"),
    "analyser-link": Text("Link to the analyser"),
    "analyser-alarm": Text("Alarm of the analyser"),
    "logger": Text("State of the logger"),
}

# The tables' own first columns, which an export may put before a name.
_GROUP = (
    r"(?:采样系统|辅助设施|环境参数|站房参数|前处理|采样泵|除水管|预浓缩装置|色谱柱温箱|进样口|接口|检测器|流量计"
    r"|gc|ms|fid){1,2}"
)
SETPOINT = r"设定值?|设置值?|set ?point|(?<![a-z])(?:set|sp)(?![a-z])"
QUALIFIER = r"实测值?|测量值|实际值?|当前值?|示值|读数|(?<![a-z])(?:actual|measured|reading|value|pv)(?![a-z])"
_INDEX = r"^(?:通道)?\d{1,2} ?[#号]|(?:[ _#-]|(?<![a-z\d.]))(?:通道)?\d{1,2}[#号]?$"
_BRACKETED = r"(.+?)[(\[【]([^()\[\]【】]*)[)\]】]"
# In brackets, these tell one of several apart. Anything else is a unit.
_WHICH = (
    r"[ab]|\d{1,2}#?|#\d{1,2}|n2|he|fid\d?|msd?|gc|main|spare|backup|pams|to-?15|-|/|"
    r"主|[主备][用瓶路]|备|在用|[氮氦载]气?|[内外]标|.{1,6}[号路瓶侧]|通道\d?|"
)


@dataclass(frozen=True)
class Parameter:
    id: str
    component: str
    names: str = ""
    unit: str = ""
    or_units: tuple[str, ...] = ()  # tried where a heading names none: their ranges do not overlap
    or_else: str = ""  # what it is, if its unit is that parameter's
    low: float | None = None
    high: float | None = None
    expected: float | None = None
    within: float | None = None
    within_percent: float | None = None
    around: str = ""
    normal: float | None = None  # of an event
    possible: tuple[float, float] = (-float("inf"), float("inf"))
    importance: int = 3
    explains: tuple[str, ...] = ()
    runs_out: bool = False
    is_scored: bool = True
    is_weather: bool = False
    is_danger: bool = False


@dataclass(frozen=True)
class Heading:
    id: str | None
    stem: str  # without its unit
    unit: str = ""  # one of ours, or else as it was written
    is_setpoint: bool = False


@cache
def parameters() -> dict[str, Parameter]:
    return {
        id: Parameter(id, **{key: tuple(each) if isinstance(each, list) else each for key, each in entry.items()})  # type: ignore[arg-type]
        for id, entry in data("health")["parameters"].items()
    }


def _compact(text: str) -> str:
    return re.sub(r"[\W_]", "", plain(text))


@cache
def _patterns() -> dict[str, re.Pattern[str]]:
    def own(id: str) -> list[str]:
        return [_compact(name) for name in (id, *in_every_language(TITLES[id]))]

    return {id: re.compile("|".join(filter(None, [each.names, *own(id)]))) for id, each in parameters().items()}


def _named(text: str) -> str | None:
    names = [_compact(text), _compact(re.sub(_INDEX, "", text.strip()))]
    names += [name[found.end() :] for name in names if (found := re.match(_GROUP, name))]
    names += [re.sub("^(?:gc|ms|fid|前处理)", "", name) for name in names]
    return next((id for name in names for id, pattern in _patterns().items() if name and pattern.fullmatch(name)), None)


@cache
def _units() -> dict[str, re.Pattern[str]]:
    spellings = data("health")["spellings"]
    return {
        unit: re.compile("|".join(filter(None, [re.escape(plain(unit)), spellings.get(unit)])))
        for units in data("health")["units"].values()
        for unit in units
    }


def unit_named(text: str) -> str | None:
    return next((unit for unit, pattern in _units().items() if pattern.fullmatch(plain(text))), None)


@cache
def conversion(given: str, wanted: str) -> tuple[float, float] | None:
    """The factor and the offset. None between units of different quantities."""
    if given == wanted:
        return 1.0, 0.0
    for units in data("health")["units"].values():
        if given in units and wanted in units:
            factor, offset = units[given] if isinstance(units[given], list) else (units[given], 0.0)
            return factor / units[wanted], offset
    return None


def _splits(text: str) -> list[tuple[str, str]]:
    """The ways to read it as a name and a unit, the most literal first."""
    found = [(text, "")]
    if bracketed := re.fullmatch(_BRACKETED, text):
        inside = re.sub(r"^(?:单位|units?)\W*(?<!%)", "", bracketed[2].strip())
        unit = unit_named(inside) or ("" if re.fullmatch(_WHICH, inside) else inside)
        found += [(stem, unit or inner) for stem, inner in _splits(bracketed[1].strip())]
    for at in range(max(1, len(text) - 10), len(text)):
        is_apart = not (text[at - 1].isascii() and text[at - 1].isalnum() and text[at].isalnum())
        if is_apart and (tail := unit_named(text[at:])) and (text[at:].isascii() or text[at] in "°μ"):
            found.append((text[:at].rstrip(" /_,"), tail))
    return found


@lru_cache(maxsize=8192)
def heading(column: str) -> Heading:
    text = plain(column[:200])
    if text in parameters():
        return Heading(text, text)
    bare = re.sub(r"[(\[] ?[)\]]", "", re.sub(f"{SETPOINT}|{QUALIFIER}", "", text)).strip(" _-")
    splits, is_setpoint = _splits(bare), bool(re.search(SETPOINT, text))
    # "%" and "°" are lost in a compact name, so a split with a unit goes first.
    for stem, unit in sorted(splits, key=lambda split: split[1] not in _units()):
        if id := _named(stem):
            own = parameters()[id]
            if own.or_else and unit and conversion(unit, parameters()[own.or_else].unit):
                id = own.or_else
            return Heading(id, stem, unit, is_setpoint)
    stem, unit = next((split for split in splits if split[1]), splits[0])
    return Heading(None, stem, unit, is_setpoint)
