import pytest
from hypothesis import given
from hypothesis import strategies as st

from vocqa import Settings
from vocqa.chemistry.compounds import catalogue
from vocqa.chemistry.names import match, spellings, suggest
from vocqa.readers.labels import read_labels

SAME = {
    "95-63-6": "1,2,4-三甲苯|1.2.4-三甲基苯|124-三甲苯|１，２，４－三甲基苯|1、2、4-三甲苯|124TMB|"
    "Benzene, 1,2,4-trimethyl-",
    "108-88-3": "甲苯|甲基苯|TOLUENE|Methylbenzene|45202|CAS 108-88-3",
    "100-41-4": "乙苯|乙基苯|Ethyl benzene",
    "106-97-8": "正丁烷|丁烷|n-Butane|N_Butane|butane",
    "75-28-5": "異丁烷|i-butane|Iso-butane|2-甲基丙烷",
    "590-18-1": "順-2-丁烯|顺式-2-丁烯|c-2-butene|(Z)-but-2-ene|顺丁烯-2",
    "620-14-4": "间乙基甲苯|3-乙基甲苯|1-甲基-3-乙基苯|3-Ethyltoluene|1-Ethyl-3-methyl benzene",
    "95-47-6": "鄰-二甲苯|1,2-二甲基苯|ortho-xylene|1,2-Dimethylbenzene",
    "106-42-3+108-38-3": "间/对-二甲苯|间、对-二甲苯|间,对二甲苯|对/间二甲苯|m/p Xylene|"
    "m,p-Xylenes|m&p-xylene|间二甲苯+对二甲苯",
    "100-42-5+95-47-6": "苯乙烯+邻二甲苯|o-Xylene/Styrene",
    "75-71-8": "氟利昂-12|Freon 12|CFC-12|F12|二氯二氟甲烷|二氟二氯甲烷",
    "75-27-4": "一溴二氯甲烷|二氯溴甲烷|Dichlorobromomethane",
    "1120-21-4": "十一烷|正十一烷",
    "74-82-8": "CH₄|甲烷",
    "NMHC": "非甲烷總烴|nmhc",
    "460-00-4": "對氟溴化苯|1-溴-4-氟苯|BFB",
}


@pytest.mark.parametrize(("id", "name"), [(id, name) for id, names in SAME.items() for name in names.split("|")])
def test_spellings(id, name):
    assert match(name) == id


@pytest.mark.parametrize(
    "name",
    [
        *(
            "2-丁烯",
            "异丁烯",
            "二甲苯",
            "三甲苯",
            "1,2-二氯乙烯",
            "甲苯/苯",
            "toluene/benzene",
            "2-Pentene",
            "氟利昂22",
        ),
        *(
            "1,2,3-三氯苯",
            "1,1,1,2-四氯乙烷",
            "2,5-二甲基己烷",
            "1-丙醇",
            "n-propanol",
            "3-戊酮",
            "对氯甲苯",
            "Benzen",
            "",
        ),
    ],
)
def test_never_by_nearness(name):
    assert match(name) is None


def test_no_two_compounds_share_a_key():
    assert [name for entry in catalogue().values() for name in spellings(entry) if match(name) != entry.id] == []


@given(
    st.sampled_from(list(catalogue().values())), st.sampled_from([",", ".", "，", "、", ", "]), st.sampled_from("-－—")
)
def test_punctuation_and_case_do_not_matter(entry, comma, dash):
    for name in (entry.chinese, entry.english):
        assert match(f" {name.replace(',', comma).replace('-', dash).upper()} ") == entry.id


def test_names_from_real_files(shared):
    names = (shared / "reference" / "spellings.txt").read_text(encoding="utf-8").splitlines()
    mistyped = {"Trichlorofluoroethane", "1,1,1-Thrichloroethane", "trans-1,2-Dichloroethane"}
    outside = {
        "一氯二氟甲烷",
        "甲醇",
        "乙腈",
        "丙烯腈",
        "3-氯-1-丙烯",
        "α-甲基苯乙烯",
        "Difluorochloromethane",
        "Methanol",
    }
    outside |= {"Acetonitrile", "Acrylonitrile", "3-Chloro-1-propene", "alpha-methylstyrene"}
    sums = {"TCEQ Sum of PAMS Target Compounds (ppb C)", "TCEQ Total NMOC (ppb C)"}
    assert {label.text for label in read_labels(names, Settings()) if not label.compound} == mistyped | outside | sums


def test_a_slip_gets_a_suggestion():
    assert suggest("1,1,1-Thrichloroethane").id == "71-55-6"
