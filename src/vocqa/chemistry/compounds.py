"""The compounds that vocqa knows. `compounds.csv` holds the hydrocarbons in their usual order of elution."""

import csv
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import fmean

from vocqa.i18n import Text, current_language

METHANE, NMHC, THC = "74-82-8", "NMHC", "THC"
ETHANE, ISOPRENE = "74-84-0", "78-79-5"
MP_XYLENE = "106-42-3+108-38-3"

# T/SHAEPI 028 H.4.7, and deuterium for chlorobenzene-d5.
ATOMIC_WEIGHTS = {
    "C": 12.0107,
    "H": 1.00794,
    "D": 2.0141,
    "O": 15.9994,
    "F": 18.9984032,
    "Cl": 35.453,
    "Br": 79.904,
    "S": 32.065,
}
CARBON_MOLAR_MASS = 12.0  # HJ 1419 A.3.3 converts amounts "as carbon" with exactly 12 g/mol.

CLASSES = {
    "alkane": Text("Alkanes"),
    "alkene": Text("Alkenes"),
    "alkyne": Text("Alkynes"),
    "aromatic": Text("Aromatics"),
    "halocarbon": Text("Halocarbons"),
    "ovoc": Text("Oxygenated VOCs"),
    "sulfur": Text("Organic sulfur"),
}

# Pairs that some columns do not separate. Only these may be written with "/", which also means a ratio.
CO_ELUTING = {
    MP_XYLENE: ("m/p-Xylene", "间/对-二甲苯"),
    "620-14-4+622-96-8": ("m/p-Ethyltoluene", "间/对-乙基甲苯"),
    "100-42-5+95-47-6": None,
    "107-83-5+79-29-8": None,
    "287-92-3+78-78-4": None,
    "287-92-3+79-29-8": None,
    "565-59-3+591-76-4": None,
    "110-82-7+591-76-4": None,
    "108-08-7+96-37-7": None,
}


@dataclass(frozen=True)
class Compound:
    """A compound, a co-eluting pair or a total. In a sentence it reads as its name in the current language."""

    id: str
    english: str
    chinese: str
    formula: str
    group: str  # a key of CLASSES, or "total" (methane, NMHC, THC), or "internal"
    lists: frozenset[str]
    detector: str  # on the usual GC-FID/MS system
    mir: float | None  # g O3 per g, Carter 2010; None is unknown, not zero
    molar_mass: float
    carbons: float
    order: int
    aqs: str = ""
    synonyms: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.chinese if current_language() == "zh" else self.english

    @property
    def is_voc(self) -> bool:
        return self.group in CLASSES


def atoms(formula: str) -> dict[str, int]:
    return {element: int(count or 1) for element, count in re.findall(r"([A-Z][a-z]?)(\d*)", formula)}


@cache
def catalogue() -> dict[str, Compound]:
    """Every single compound and total, by id."""
    with Path(__file__).with_name("compounds.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    compounds = {}
    for order, row in enumerate(rows):
        counts = atoms(row["formula"])
        mass = sum(ATOMIC_WEIGHTS[element] * count for element, count in counts.items())
        compounds[row["id"]] = Compound(
            id=row["id"],
            english=row["english"],
            chinese=row["chinese"],
            formula=row["formula"],
            group=row["group"],
            lists=frozenset(row["lists"].split()),
            detector=row["detector"],
            mir=float(row["mir"]) if row["mir"] else None,
            molar_mass=CARBON_MOLAR_MASS if row["id"] in (NMHC, THC) else mass,
            carbons=counts["C"],
            order=order,
            aqs=row["aqs"],
            synonyms=tuple(filter(None, row["synonyms"].split("|"))),
        )
    return compounds


def listed(standard: str) -> list[str]:
    """The ids of a standard's compounds, with m- and p-xylene as the one peak that instruments report."""
    ids = (id for id, entry in catalogue().items() if standard in entry.lists)
    return list(dict.fromkeys(MP_XYLENE if id in MP_XYLENE.split("+") else id for id in ids))


def joined_id(ids: list[str]) -> str:
    return "+".join(sorted(set(ids)))


@cache
def compound(id: str) -> Compound:
    """The compound with this id. A co-eluting group takes the mean of its members' properties."""
    if "+" not in id:
        return catalogue()[id]
    members = sorted((catalogue()[part] for part in id.split("+")), key=lambda member: member.order)
    english, chinese = CO_ELUTING.get(id) or (
        " + ".join(member.english for member in members),
        "+".join(member.chinese for member in members),
    )
    reactivities = [member.mir for member in members if member.mir is not None]
    return Compound(
        id=id,
        english=english,
        chinese=chinese,
        formula="+".join(dict.fromkeys(member.formula for member in members)),
        group=members[0].group,
        lists=frozenset.intersection(*(member.lists for member in members)),
        detector=members[0].detector,
        mir=round(fmean(reactivities), 4) if len(reactivities) == len(members) else None,
        molar_mass=fmean(member.molar_mass for member in members),
        carbons=fmean(member.carbons for member in members),
        order=members[0].order,
    )
