import csv
import re
from collections import Counter

import numpy as np
import pytest

from vocqa.chemistry.compounds import MP_XYLENE, catalogue, compound
from vocqa.chemistry.names import match
from vocqa.chemistry.reactivity import ozone_potential, top_ozone_formers


def test_the_lists():
    entries = catalogue().values()
    assert sum(entry.is_voc for entry in entries) == 117
    lists = Counter(name for entry in entries for name in entry.lists)
    assert lists == {"pams": 57, "carbonyl": 13, "to15": 47, "shaepi-028": 116, "cnemc-2019": 57}
    assert sum(entry.group == "internal" for entry in entries) == 4


def test_every_cas_number_has_the_right_check_digit():
    for id in set(catalogue()) - {"NMHC", "THC"}:
        *digits, check = map(int, id.replace("-", ""))
        assert sum(place * digit for place, digit in enumerate(reversed(digits), 1)) % 10 == check, id


@pytest.mark.parametrize(("file", "count"), [("shaepi-028-2026.txt", 116), ("cnemc-2019.txt", 57)])
def test_the_standards_tables(shared, file, count):
    text = (shared / "standards" / file).read_text(encoding="utf-8")
    rows = set(re.findall(r"^\d+\t(.+)\t(.+)\t(\d+-\d\d-\d)\t.+$", text, re.MULTILINE))
    assert len({id for *_, id in rows}) == count
    assert [(name, id) for *names, id in rows for name in names if match(name) != id] == []


def test_the_reference_table(shared):
    with (shared / "reference" / "compounds.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            entry = compound(row["cas"])
            assert entry.mir == (pytest.approx(float(row["mir_carter2010"]), 1e-3) if row["mir_carter2010"] else None)
            assert (entry.formula, match(row["aqs_code"]), match(row["name"])) == (row["formula"], entry.id, entry.id)


@pytest.mark.parametrize(
    ("id", "mass"), [("71-43-2", 78.11), ("75-69-4", 137.37), ("75-25-2", 252.73), (MP_XYLENE, 106.17)]
)
def test_molar_mass(id, mass):
    assert compound(id).molar_mass == pytest.approx(mass, abs=0.01)


def test_ozone_potential():
    # Toluene: 2 nmol/mol × 92.14 / 24.5 × 4.00. CFC-11 has no MIR, which is not zero.
    potential = ozone_potential(np.array([2.0, 1.0]), ["108-88-3", "75-69-4"])
    assert potential[0] == pytest.approx(30.086, abs=0.001)
    assert np.isnan(potential[1])


def test_the_top_ten_rank_by_potential_and_not_by_amount():
    top = top_ozone_formers(np.array([[10.0, 1, 5, 1]]), ["74-84-0", "74-85-1", "75-69-4", "100-52-7"])
    assert [id for id, _ in top] == ["74-85-1", "74-84-0"]
