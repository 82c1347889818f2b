"""What a heading says: a compound, a unit, the column's role, or several of these."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from vocqa.chemistry.compounds import compound
from vocqa.chemistry.names import match, plain
from vocqa.chemistry.units import Unit, parse_unit
from vocqa.readers.vocabulary import PARAMETERS, ROLES
from vocqa.settings import COLUMN_ROLES, Settings

_LONGEST_HEADING = 160
_BRACKETED = re.compile(r"[(\[【{]([^()\[\]【】{}]*)[)\]】}]")
_UNIT_MODIFIER = re.compile(r"[(\[,]?\s*(以[碳c]计|以甲烷计|标况|标准状态|参比状态|参比|as carbon|as methane)\s*[)\]]?")
_PEAK_UNIT = re.compile(r"(retention.time|rt|保留时间|峰宽|width|area|面积) ?[(\[](?:min|s|sec|秒|pa\W?s)[)\]]")
_DETECTOR = r"(?:gc-?)?(?:fid|msd?|pid)\d?"
_SEPARATORS = " _-:./|,@"
_QUALIFIERS = ("mark", "unit", "ignore", "area", "value")
# A prefix with any of these would make another substance of the name, or a sum, or a ratio.
_CHEMICAL = re.compile(
    r"[甲乙丙丁戊己庚辛壬癸烷烯炔苯醇醛酮酸酯醚酰酚腈胺氟氯溴碘硝氨氧硫氢氘羟聚总/+&]|[一二三四五六异正邻间对顺反环新叔仲基代化双]\W*$"
    r"|yl\b|ene\b|ane\b|chlor|brom|fluor|iod|nitr|oxy|amin|cyclo|deuter|hydr|poly|[α-ω]"
    r"|\b(?:iso|neo|tert|sec|alpha|beta|cis|trans|di|tri|tetra|total|sum|non|and|[a-z])\b\W*$|\d[-,. ]*$"
)


@dataclass(frozen=True)
class Label:
    text: str = ""
    role: str | None = None  # a key of ROLES
    compound: str | None = None
    parameter: str | None = None  # a key of PARAMETERS
    unit: Unit | None = None
    prefix: str = ""
    rest: str = ""  # the heading without its unit and qualifier

    @property
    def known(self) -> bool:
        return bool(self.role or self.compound or self.parameter)


@lru_cache(maxsize=4096)
def role_of(text: str) -> str | None:
    # Pandas numbers a repeated heading: "flag.1".
    text = re.sub(r"\.\d+$", "", text).replace("_", " ").strip(" :*#")
    return next((role for role, pattern in ROLES.items() if re.fullmatch(pattern, text)), None)


def _cuts(text: str) -> Iterator[tuple[str, str]]:
    """Every way to cut the text in two without cutting a Latin word or a number."""
    for at in range(1, len(text)):
        if not re.fullmatch(r"[a-zμ]{2}|\d\d|[a-z]\d", text[at - 1 : at + 1]):
            yield text[:at], text[at:]


def _name(text: str) -> str | None:
    """A bare name, or one written in both languages."""
    text = text.strip(_SEPARATORS)
    if found := match(text):
        return found
    for left, right in _cuts(text):
        found = match(left.strip(_SEPARATORS)) if left.isascii() != right.isascii() else None
        if found and found == match(right.strip(_SEPARATORS)):
            return found
    return None


@lru_cache(maxsize=8192)
def _parse(text: str) -> Label:
    rest = plain(text)
    if not rest or len(rest) > _LONGEST_HEADING:
        return Label(text)
    if found := match(rest):
        return Label(text, compound=found, rest=rest)
    rest = _PEAK_UNIT.sub(r"\1", rest)
    modifiers = "".join(_UNIT_MODIFIER.findall(rest))
    rest = _UNIT_MODIFIER.sub(lambda found: found[0][-1] if re.match(r"[^(\[].*[)\]]$", found[0]) else "", rest)
    unit, role, names, formulas = None, None, [], []

    def absorb(found: re.Match[str]) -> str:
        nonlocal unit, role
        kept = []
        for part in [found[1]] if match(found[1]) else re.split(r"[,;]", found[1]):
            part = re.sub(r"^(?:单位|units?)\W*", "", part.strip())
            if parsed := parse_unit(part + modifiers):
                unit = parsed
            elif role_of(part) in _QUALIFIERS and len(part) > 1:
                role = role_of(part)
            elif re.fullmatch(r"c\d*h\d+\w*", part):
                formulas.append(part)
            elif named := match(part):
                names.append(named)
            elif not re.fullmatch(_DETECTOR, part):
                kept.append(part)
        return found[0] if kept and any(kept) else " "

    rest = _BRACKETED.sub(absorb, rest).strip()
    if whole := role_of(rest) or role_of(_BRACKETED.sub("", rest)):
        # "Concentration (%)" names a unit that we cannot convert, so it is no column of values.
        if whole == "value" and not role_of(rest):
            return Label(text, rest=rest)
        return Label(text, whole, names[0] if whole in _QUALIFIERS and names else None, unit=unit)
    if not unit and (unit := parse_unit(re.sub(r"^(?:单位|units?)\W*", "", rest) + modifiers)):
        rest = ""
    for _ in range(3):  # such as "benzene_conc_ppb"
        if _name(rest):
            break
        for left, right in _cuts(rest):
            head, tail = left.strip(_SEPARATORS), right.strip(_SEPARATORS)
            if not unit and (unit := parse_unit(tail + modifiers)):
                rest = head
            elif role in (None, "value") and len(tail) > tail.isascii() and role_of(tail) in _QUALIFIERS:
                role, rest = role_of(tail), head
            elif not role and len(head) > 1 and role_of(head) in _QUALIFIERS and _name(tail):
                role, rest = role_of(head), tail
            elif re.fullmatch(_DETECTOR, tail) or re.fullmatch(_DETECTOR, head):
                rest = head if re.fullmatch(_DETECTOR, tail) else tail
            else:
                continue
            break
    if not role and role_of(rest) == "value":
        role, rest = "value", ""
    found = _name(rest)
    if not found and names and (not rest or role or re.fullmatch(r"[a-z]\d{3,5}|\W*", rest)):
        found = names[0]
    if found and (set(names) - {found} or any(_contradicts(formula, found) for formula in formulas)):
        return Label(text, rest=plain(text))
    if found or not rest:
        return Label(text, role, found, unit=unit, rest=rest or found or "")
    words = plain(text).replace("_", " ")
    parameter = next((name for name, pattern in PARAMETERS.items() if re.search(pattern, words)), None)
    return Label(text, role, parameter=parameter, unit=unit, rest=rest)


def _contradicts(formula: str, id: str) -> bool:
    return formula != compound(id).formula.lower() and match(formula) != id


def _without_prefix(label: Label, headings: Sequence[str]) -> Label:
    """Drop a station's or an agency's name. It must be plainly one, or begin several headings."""
    for left, right in _cuts(label.rest):
        if right[0] in _SEPARATORS or not (found := _name(right)):
            continue
        prefix = left.strip(_SEPARATORS)
        delimited = left.rstrip()[-1:] in ("_", ":", "|", "@")
        if _CHEMICAL.search(prefix + "_x" if delimited and prefix[-1:].isdigit() else prefix) or len(prefix) < 2:
            continue
        is_acronym = len(prefix) > 2 and prefix.isascii() and prefix.upper() in label.text and not label.text.isupper()
        shared = sum(heading.startswith(left) for heading in headings) > 1
        if delimited or is_acronym or shared or re.search(r"(?:站|站点|点位|station)\W*$", prefix):
            return replace(label, compound=found, parameter=None, prefix=prefix.strip("()[]【】"))
    return label


def read_labels(texts: Sequence[str], settings: Settings) -> list[Label]:
    """The labels of the headings of one row, or of the names in one column."""
    headings = [plain(text) for text in texts]
    labels = []
    for text, heading in zip(texts, headings, strict=True):
        label = _parse(text)
        if target := settings.columns.get(heading) or settings.columns.get(label.rest):
            if target in COLUMN_ROLES:
                label = Label(text, role=target, unit=label.unit)
            else:
                role = label.role if heading not in settings.columns else None
                label = Label(text, role, target, unit=label.unit, rest=label.rest)
        elif not label.compound and label.rest:
            label = _without_prefix(label, headings)
        labels.append(label)
    return labels


def units_in(text: str) -> set[Unit]:
    """The units that a title or a file name mentions."""
    text = plain(text)
    modifiers = "".join(dict.fromkeys(_UNIT_MODIFIER.findall(text)))
    words = re.findall(r"(?<![a-zμ])(?:pp[tbm]v?(?: ?c)?|[nμupm](?:g|mol)c?[/·_ ]?(?:n?m\^?-?3|mol))(?![a-z])", text)
    words += re.findall(r"[微毫]克[/每]立方米", text)
    return {unit for word in words if (unit := parse_unit(word + modifiers))}


def compounds_in(text: str) -> set[str]:
    """The compounds that a title, a sheet's name or a file's name mentions."""
    found = set()
    for part in re.split(r"[()\[\]【】:]", plain(text)):
        words = [word for word in re.split(r"([-_ ])", part) if word][:40]
        at = 0
        while at < len(words):
            # The longest name wins, so that "o-xylene" and "2-methyl pentane" stay whole.
            pieces = ((stop, "".join(words[at:stop])) for stop in range(len(words), at, -1))
            stop, id = next(((stop, id) for stop, piece in pieces if (id := _named(piece))), (at + 1, None))
            if id and not (at > 1 and words[at - 1] != "_" and _CHEMICAL.search(re.sub(r"\d{4,}", "", words[at - 2]))):
                found.add(id)
            at = stop
    return found


def sounds_chemical(text: str) -> bool:
    return bool(_CHEMICAL.search(plain(text)))


def _named(piece: str) -> str | None:
    return None if piece[0] in _SEPARATORS else match(re.sub(r"(?:小时|浓度|监测|数据|均?值)+$", "", piece))
