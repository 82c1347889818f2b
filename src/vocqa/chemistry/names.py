"""From a name as people write it to a compound's id.

A name and the catalogue's names are reduced to a key by the same rules of nomenclature, and the keys must be
equal. Nearness never matches, because isomers differ by one character; it only suggests.
"""

import difflib
import re
import unicodedata
from functools import cache, lru_cache

from vocqa.chemistry.compounds import CO_ELUTING, MP_XYLENE, Compound, catalogue, compound, joined_id

# Only the characters of the words that vocqa reads: names, headings, units and marks.
_TRADITIONAL = (
    "與個爲於儀體況準勢單佔滷壓參雙號響備實審對導爾峯應開異當錄態總惡護據數斷無時雜標樣檢氣氫測濃溫溼潛點"
    "烴狀環電監碼種積稱籤類納組終結統維編羥觀計記識說質輻進連鄰採裏鍾間陸項順風為汙裡濕説註誌製錶週係複"
)
_SIMPLIFIED = (
    "与个为于仪体况准势单占卤压参双号响备实审对导尔峰应开异当录态总恶护据数断无时杂标样检气氢测浓温湿潜点"
    "烃状环电监码种积称签类纳组终结统维编羟观计记识说质辐进连邻采里钟间陆项顺风为污里湿说注志制表周系复"
)
_PLAIN = str.maketrans(_TRADITIONAL + "‐‑‒–—−、", _SIMPLIFIED + "------,")
KNOWN_CHARACTERS = frozenset(_TRADITIONAL + _SIMPLIFIED)

_RING = {"o": "12", "ortho": "12", "邻": "12", "m": "13", "meta": "13", "间": "13"}
_RING |= {"p": "14", "para": "14", "对": "14"}

# While punctuation still separates the words.
_WORDS = [
    (r"^(?:freon|cfc|fc|f|r|氟[利里氯]昂?)\W*(11|12|113|114)$", r"cfc\1"),
    (r"^(.+?),\s+(\S+-)(?:,\s*(\S+-))?$", r"\3\2\1"),  # index order: "benzene, 1,2-dimethyl-"
    (r"^(?:\(z\)|z(?=\W)|c(?=\W|\d-)|顺式?)", "cis"),
    (r"^(?:\(e\)|e(?=\W)|t(?=\W|\d-)|反式?)", "trans"),
    (r"^n\W+(?=[a-z\u4e00-\u9fff])|^normal\W*|正", ""),
    (r"^i\W+", "iso"),
    (r"^(?:iso|异)\W*(?=[\u4e00-\u9fff])", "异"),
    (r"α", "alpha"),
    (r"\b(but|pent|hex|prop)a?-(\d(?:,\d)?)-(ene|diene|one|ol|enal)$", r"\2-\1\3"),  # but-2-ene
    (r"\b(but|pent|hex|prop)an-(\d)-(one|ol)$", r"\2-\1an\3"),
    (r"butdiene", "butadiene"),
    (r"^(.*?)([丁戊己]烯)\W*(\d)$", r"\1\3\2"),  # 顺丁烯-2
    (r"^([a-z]*?)\W*(butene|pentene|hexene)\W*(\d)$", r"\1\3\2"),
]
# After it is gone.
_MORPHEMES = [
    (r"[基代化]|mono|(?<!十)一", ""),
    ("sulph", "sulf"),
    (r"ethylene$", "ethene"),
    (r"propylene$", "propene"),
    (r"butylene$", "butene"),
    (r"tmb$", "trimethylbenzene"),
    (r"toluene$", "methylbenzene"),
    (r"xylenes?$", "dimethylbenzene"),
]
_SUBSTITUENT = re.compile(r"(\d*)(di|tri|tetra|hexa|[二三四六])?(fluoro|chloro|bromo|methyl|ethyl|[氟氯溴甲乙])")
_COUNT = {None: 1, "di": 2, "tri": 3, "tetra": 4, "hexa": 6, "二": 2, "三": 3, "四": 4, "六": 6}
_META_AND_PARA = re.compile(
    r"^(?:(?:m|meta|间)\W*(?:and|和|及|与)?\W*(?:p|para|对)|(?:p|para|对)\W*(?:and|和|及|与)?\W*(?:m|meta|间))\W*(.+)"
)
_OTHER_CODES = {"45109": MP_XYLENE, "179601-23-1": MP_XYLENE, "4170-30-3": "123-73-9"}


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Lower case, half-width and Simplified, without invisible characters."""
    text = unicodedata.normalize("NFKC", text).translate(_PLAIN).lower()
    return " ".join(re.sub("[\u200b-\u200f\u2060\ufeff\xad]", "", text).split())


def _key(name: str) -> str:
    name = name.replace("_", " ").strip()
    name = re.sub(r"^(ortho|meta|para|[omp](?=\W|xyl)|[邻间对])", lambda found: _RING[found[1]], name)
    for pattern, replacement in _WORDS:
        name = re.sub(pattern, replacement, name)
    name = re.sub(r"[\s,.\-()\[\]'’]", "", name)
    for pattern, replacement in _MORPHEMES:
        name = re.sub(pattern, replacement, name)
    stereo = next((word for word in ("cis", "trans") if name.startswith(word)), "")
    parent = name.removeprefix(stereo)
    groups = []
    while found := _SUBSTITUENT.match(parent):
        groups.append((found[3], _COUNT[found[2]], found[1]))
        parent = parent[found.end() :]
    if parent in ("benzene", "苯"):
        # On a ring, 3-ethyltoluene, m-ethyltoluene and 1-methyl-3-ethylbenzene are one substance.
        locants = "".join(group[2] for group in groups)
        if len(locants) == sum(group[1] for group in groups) - 1:
            locants += "1"
        groups = [(substituent, count, "") for substituent, count, _ in groups]
        parent += "".join(sorted(locants))
    return stereo + "".join(f"{at}-{count}{what}," for what, count, at in sorted(groups)) + parent


def spellings(entry: Compound) -> tuple[str, ...]:
    return (entry.english, entry.chinese, *entry.synonyms)


@cache
def _index() -> dict[str, str]:
    return {_key(plain(name)): entry.id for entry in catalogue().values() for name in spellings(entry)}


@cache
def _codes() -> dict[str, str]:
    codes = {code.lower(): entry.id for entry in catalogue().values() for code in (entry.id, entry.aqs) if code}
    return codes | _OTHER_CODES


def _single(name: str) -> str | None:
    return _codes().get(re.sub(r"^cas\W*(?:no|号)?\W*", "", name.strip())) or _index().get(_key(name))


@lru_cache(maxsize=4096)
def match(name: str) -> str | None:
    """The id that a bare name, CAS number or AQS code stands for, or None."""
    name = plain(name)
    if found := _single(name):
        return found
    if pair := _META_AND_PARA.match(name.replace("_", " ")):
        parts = [f"m-{pair[1]}", f"p-{pair[1]}"]
    else:
        parts = re.split(r"[+&/]| and |[和及与]", name)
    ids = [id for part in parts if (id := _single(part)) and compound(id).is_voc]
    if len(ids) != len(parts) or len(set(ids)) < 2:
        return None
    joined = joined_id([member for id in ids for member in id.split("+")])
    return joined if "/" not in name or joined in CO_ELUTING else None


def suggest(name: str, likeness: float = 0.6) -> Compound | None:
    """The compound with the nearest name, for a person to confirm."""
    names = {plain(spelling): entry for entry in catalogue().values() for spelling in spellings(entry)}
    close = difflib.get_close_matches(plain(name), names, n=1, cutoff=likeness)
    return names[close[0]] if close else None


def ids_of(*names: str) -> tuple[str, ...]:
    """The ids of names that the source code gives, which reads better than CAS numbers."""
    return tuple(compound(match(name) or name).id for name in names)
