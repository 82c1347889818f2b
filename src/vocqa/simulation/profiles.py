"""What each simulated source adds to the air on an ordinary hour, in nmol/mol. The figures are invented."""

import numpy as np

from vocqa.arrays import Floats
from vocqa.chemistry.names import ids_of
from vocqa.standards import data

_SOURCES = {
    "traffic": "ethylene 0.7; acetylene 0.5; ethane 0.3; propylene 0.22; propane 0.2; n-butane 0.2; isobutane 0.13; "
    "1-butene 0.05; 1,3-butadiene 0.03; isopentane 0.25; n-pentane 0.12; benzene 0.14; toluene 0.28; m-xylene 0.07; "
    "p-xylene 0.03; o-xylene 0.035; ethylbenzene 0.035; 1,2,4-TMB 0.035; 1,3,5-TMB 0.011; 1,2,3-TMB 0.01; "
    "m-ethyltoluene 0.02; p-ethyltoluene 0.01; o-ethyltoluene 0.009; 2,2,4-trimethylpentane 0.03; "
    "2,3,4-trimethylpentane 0.012; 2-methylpentane 0.05; 3-methylpentane 0.04; MTBE 0.05; n-decane 0.012; "
    "n-undecane 0.012; n-dodecane 0.014; naphthalene 0.015; acetaldehyde 0.2; acrolein 0.03; isoprene 0.01; "
    "m-diethylbenzene 0.003; p-diethylbenzene 0.007; benzaldehyde 0.01; m-tolualdehyde 0.003",
    "fuel": "isopentane 0.5; n-pentane 0.28; n-butane 0.25; isobutane 0.15; trans-2-butene 0.03; cis-2-butene 0.025; "
    "1-butene 0.02; 1-pentene 0.02; trans-2-pentene 0.028; cis-2-pentene 0.013; cyclopentane 0.04; "
    "2,2-dimethylbutane 0.02; 2,3-dimethylbutane 0.04; 2-methylpentane 0.13; 3-methylpentane 0.1; n-hexane 0.09; "
    "1-hexene 0.01; methylcyclopentane 0.06; 2,4-dimethylpentane 0.012; 2-methylhexane 0.035; 3-methylhexane 0.04; "
    "2,3-dimethylpentane 0.017; n-heptane 0.04; methylcyclohexane 0.025; cyclohexane 0.02; 2-methylheptane 0.011; "
    "3-methylheptane 0.01; n-octane 0.015; 2,2,4-trimethylpentane 0.015; MTBE 0.12; toluene 0.06; benzene 0.02",
    "gas": "ethane 1.2; propane 1.6; n-butane 0.55; isobutane 0.38; propylene 0.04; isopentane 0.06; n-pentane 0.05",
    "combustion": "ethane 0.5; ethylene 0.4; acetylene 0.45; propane 0.2; propylene 0.08; benzene 0.14; toluene 0.06; "
    "chloromethane 0.18; naphthalene 0.02; carbon disulfide 0.02; acrolein 0.02; acetone 0.15; bromomethane 0.002",
    "paint": "toluene 0.45; ethylbenzene 0.16; m-xylene 0.27; p-xylene 0.12; o-xylene 0.14; styrene 0.02; "
    "isopropylbenzene 0.006; n-propylbenzene 0.01; 1,2,4-TMB 0.025; 1,3,5-TMB 0.007; m-ethyltoluene 0.016; "
    "p-ethyltoluene 0.008; o-ethyltoluene 0.008; 1,2,3-TMB 0.007; n-nonane 0.016; n-decane 0.012; n-octane 0.01; "
    "ethyl acetate 0.3; 2-butanone 0.15; MIBK 0.025; methylcyclohexane 0.02; 2-hexanone 0.003",
    "solvent": "dichloromethane 0.9; acetone 0.7; ethyl acetate 0.35; isopropanol 0.3; 2-butanone 0.14; n-hexane 0.1; "
    "cyclohexane 0.04; toluene 0.12; trichloroethene 0.035; tetrachloroethene 0.03; tetrahydrofuran 0.04; "
    "chloroform 0.05; 1,2-dichloropropane 0.05; 1,4-dioxane 0.003; 1,4-dichlorobenzene 0.015; n-heptane 0.02",
    "chemical": "1,2-dichloroethane 0.3; vinyl chloride 0.03; chloromethane 0.12; chloroform 0.05; ethylene 0.15; "
    "propylene 0.12; 1,3-butadiene 0.015; styrene 0.03; benzene 0.06; chlorobenzene 0.012; chloroethane 0.012; "
    "1,1-dichloroethane 0.012; 1,1,2-trichloroethane 0.014; 1,2-dichloropropane 0.04; vinyl acetate 0.03; "
    "methyl methacrylate 0.012; carbon disulfide 0.04; carbon tetrachloride 0.006; 1,1-dichloroethene 0.002; "
    "cis-1,2-dichloroethene 0.002; trans-1,2-dichloroethene 0.002; 1,2-dichlorobenzene 0.002; benzyl chloride 0.001",
    "plants": "isoprene 0.25; methacrolein 0.04; acetone 0.1",
    "secondary": "acetone 1.1; acetaldehyde 0.9; propanal 0.12; butanal 0.06; pentanal 0.035; hexanal 0.06; "
    "2-butanone 0.12; acrolein 0.03; crotonaldehyde 0.012; methacrolein 0.012; benzaldehyde 0.02",
}
_BACKGROUNDS = (
    "ethane 1.1; propane 0.25; acetylene 0.15; ethylene 0.04; benzene 0.05; acetone 0.4; chloromethane 0.52; "
    "dichloromethane 0.06; chloroform 0.012; bromomethane 0.007; 1,1,1-trichloroethane 0.001; bromoform 0.001"
)


def _profile(text: str, ids: list[str]) -> Floats:
    profile = np.zeros(len(ids))
    for entry in text.split("; "):
        name, amount = entry.rsplit(" ", 1)
        profile[ids.index(ids_of(name)[0])] = float(amount)
    return profile


def source_profiles(ids: list[str]) -> dict[str, Floats]:
    return {source: _profile(text, ids) for source, text in _SOURCES.items()}


def backgrounds(ids: list[str]) -> Floats:
    ods = data("shaepi-028")["ods_backgrounds"]
    return np.asarray(_profile(_BACKGROUNDS, ids) + np.array([1.05 * ods.get(id, 0.0) for id in ids]))
