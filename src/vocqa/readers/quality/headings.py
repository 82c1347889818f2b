"""What a heading of a quality-control table says: a field, a run, a test, a level, a unit."""

import re
from dataclasses import dataclass, fields
from functools import cache, lru_cache

from vocqa.chemistry.names import plain
from vocqa.chemistry.units import Unit, parse_unit
from vocqa.i18n import in_every_language
from vocqa.metrology.records import NUMBER_FIELDS, TESTS, TEXT_FIELDS
from vocqa.readers.labels import role_of

# Beside each field's id and its title in both languages. "" is a column that holds nothing we need.
_FIELD_WORDS = {
    "test": r"测试(?:项目|类型|内容)?|(?:质控|检查|校准|检测|试验)(?:项目|类型)"
    r"|(?:样品|进样)?类型|(?:sample |run |qc )?type",
    "instrument": r"仪器(?:编号|名称|序号)?|设备编号|analy[sz]er|instrument (?:id|no|number)",
    "condition": r"(?:测试|试验)?条件|(?:气体)?流路(?:名称)?|气路|通道|部位|line|channel|m/z|质量数?|质荷比",
    "internal": r"(?:对应)?内标(?:物|名称)?|istd|is",
    "file": r"数据文件名?|文件名|file(?: ?name)?",
    "nominal": r"标称(?:值|浓度)?|(?:标准|理论|设定|配制|目标|通入)浓度|标准值|理论值|真值"
    r"|(?:标气|标准气体?|测试气体?|测量点)浓度值?"
    r"|浓度点|(?:标准)?流量计(?:示值|读数|测量值)|标准流量|初始压力|起始压力"
    r"|expected|true(?: value)?|level|reference(?: flow| value)?|std conc"
    r"|nominal (?:value|amount|conc\w*)|start pressure",
    "measured": r"(?:实测|测量|测定|检测|响应|监测|测得|计算|定量|回算)(?:示?值|浓度值?|结果|流量)"
    r"|(?:系统|仪器|分析仪|设备)(?:响应|显?示值|读数)"
    r"|示值|浓度值?|结果|数值|结束压力|终止压力|values?|conc(?:entration)?|c|results?|amount|reading|indicat(?:ed|ion)"
    r"|measured (?:value|amount|conc\w*)|end pressure",
    "reintegrated": r"重积分后?(?:测定值|浓度|结果)?|re-?integrated",
    "area": r"峰?面积(?:/峰高)?|峰高|响应值?|信号值?|丰度|相对丰度|response|signal|height|abundance",
    "is_area": r"内标物?(?:峰?面积|响应值?)|(?:istd|is) (?:area|response)",
    "is_nominal": r"内标物?浓度|(?:istd|is) (?:conc\w*|amount)",
    "rt": r"保留时间|r\.t\.?|ret\.? time",
    "width": r"(?:基线|峰底)?峰?宽",
    "added": r"(?:标准)?添加量|加标量|spike",
    "mdl": r"(?:系统|仪器|方法)?检出限|lod",
    "setpoint": r"(?:系统|设备|仪器)?设定(?:值|流量)|set ?point",
    "temperature": r"(?:环境|室内|流量计)?温度|室温|temp",
    "pressure": r"(?:环境|大气|流量计)?压力|(?:环境)?大?气压",
    "day": r"天数?|第几天",
    "cylinder": r"钢瓶(?:标准?气体?)?浓度",
    "diluent_flow": r"稀释气体?流量",
    "": r"序号?|编号|no\.?|#|备注|说明|notes?|remarks?|comments?"
    r"|(?:平)?均值|avg|average|mean|sd|std ?dev|stdev|rsd|标准偏?差"
    r"|.*偏差|.*误差|.*error|bias|相关系数.*|r2?|斜率|截距|slope|intercept|是否.*|结论|.*精密度|.*准确度|回收率|flags?|标识"
    r"|测定下限|loq|次数|测量次数|replicate|rep|run|injection|低浓度点回测.*|种别|类别|分离度.*|残留量",
}
_TEST_WORDS = {
    "system-blank": r"(?:系统|载气)空白|carrier blank",
    "blank": r"(?:零气|全系统|分析仪)?空白(?:示值|响应)?|零气|零点|通零|pz|zero(?: air)?|blk",
    "check": r"单点(?:质控|核查)?|[日周]核查|核查|标气|通标|期间\w*|稳定性"
    r"|qc|span|std|standard|ccv|daily|weekly|single point|daily check",
    "curve": r"(?:标准|校准)?曲线|多点(?:校准)?|标线|线性|cc|cal|calibration|linearity",
    "mdl": r"(?:方法)?检出限|lod|idl",
    "accuracy": r"正确度|精密度|准确度[及和与/]?精密度|精密度[及和与/]?准确度|示值误差"
    r"|trueness|precision|indication error",
    "recovery": r"加标(?:回收率?)?",
    "residue": r"(?:系统|高浓度)?残留|高浓度标气后零气响应|carry ?over|residual",
    "flow": r"流量",
    "dilution": r"稀释(?:装置|仪)?(?:流量)?|动态校准仪(?:流量)?|diluter|calibrator|mfc",
    "leak": r"验漏|气密性|检漏",
    "air": r"(?:环境|实际)?(?:空气|样品)(?:一致性)?|ambient|sample|agreement",
    "response": r"response factors?|rf",
    "conversion": r"转[化换]效率",
    "humidity": r"湿度",
    "temperature": r"(?:环境)?温度(?:影响)?",
    "voltage": r"电压",
    "port": r"样气口和校准口(?:浓度)?偏差",
    "drift-24h": r"24 ?(?:h|小时) ?(?:漂移|drift)",
    "drift-7d": r"7 ?[d天] ?(?:漂移|drift)",
}
_RUN = (
    r"(?:(?<![a-z])(?:(?P<day>day|d|第(?=.*天))|rep(?:licate)?|run|inj|no\.?|#|第|测定|平行|重复|[rxya]))?"
    r" ?(?P<number>\d{1,3}) ?[次天针]?"
)
_VAGUE = r"峰高|height|浓度点|level|浓度值?|conc\w*|c|amount|values?|数值|结果|results?|响应值?|response"
_MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_NUMERALS = str.maketrans("一二三四五六七八九", "123456789")
_SECONDS = r"s|sec|秒"


@dataclass(frozen=True)
class Heading:
    field: str | None = None
    run: int | None = None
    day: int | None = None
    test: str | None = None
    level: float | None = None  # as written, in `unit`
    unit: Unit | None = None
    measure: str | None = None  # any other unit in brackets
    number: float | None = None  # a bare one: a run's number, or a curve's level
    is_vague: bool | None = None  # its word gives way to a more exact one

    @property
    def is_known(self) -> bool:
        return self != Heading(unit=self.unit, measure=self.measure)

    def __or__(self, other: "Heading") -> "Heading":
        """What this says, and the other where this is silent."""
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        return Heading(**{name: getattr(other, name) if value is None else value for name, value in own.items()})


def _words(text: str) -> str:
    return " ".join(re.sub(r"[_-]", " ", plain(text)).split()).strip(" :*")


def _patterns(titles: dict[str, object], words: dict[str, str]) -> dict[str, re.Pattern[str]]:
    names = {id: [id, *in_every_language(title)] for id, title in titles.items()}  # type: ignore[arg-type]
    return {
        id: re.compile(
            "|".join([*(re.escape(_words(name)) for name in names.get(id, ())), *filter(None, [words.get(id)])])
        )
        for id in names | words
    }


@cache
def _fields() -> dict[str, re.Pattern[str]]:
    return _patterns({**TEXT_FIELDS, **NUMBER_FIELDS}, _FIELD_WORDS)


@cache
def _tests() -> dict[str, re.Pattern[str]]:
    return _patterns({**TESTS}, _TEST_WORDS)


@lru_cache(maxsize=1024)
def test_named(text: str) -> str | None:
    """By a cell of the column `test`, a heading, or a sheet's name. Numbers and "test" or "record" may follow."""
    words = re.sub(r"^(?:表 ?\d+|\d+[.、]|[一二三四五六七八九]、) ?", "", _words(text))
    bare = re.sub(
        r"(?: ?(?:\d+|测试|检查|试验|质控|记录表?|数据|结果|test|check|study|data|results?|runs?))+$", "", words
    )
    return next((id for each in (words, bare) for id, pattern in _tests().items() if pattern.fullmatch(each)), None)


def test_mentioned(text: str) -> str | None:
    """In a title or a file's name. None unless there is just one."""
    words, spans = _words(text), {}
    for id, pattern in _tests().items():
        for found in re.finditer(rf"(?<![a-z])(?:{pattern.pattern})(?![a-z])", words):
            if id != "air" and found[0] not in ("标气", "qc", "standard", "daily", "weekly"):
                spans[found.span()] = id
    whole = {id for (a, b), id in spans.items() if not any(c <= a and b <= d and d - c > b - a for c, d in spans)}
    return whole.pop() if len(whole) == 1 else None


def _field(words: str) -> str | None:
    if found := next((id for id, pattern in _fields().items() if pattern.fullmatch(words)), None):
        return found
    role = role_of(re.sub("^(?:检查|测试|校准)", "", words))
    roles = {"item": "compound", "unit": "unit", "date": "date", "end": "time", "time": "time", "start": "start"}
    return roles.get(role or "") or ("" if _fields()[""].fullmatch(words) or role == "station" else None)


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    if not text or len(text) > 80:
        return Heading()
    said, text = Heading(), re.sub(r"/(m?l/min|min|s|kpa)$", r"(\1)", plain(text))
    for inside in re.findall(r"[(\[]([^()\[\]]*)[)\]]", text):
        unit = parse_unit(inside)
        said |= Heading(unit=unit, measure=None if unit else "s" if re.fullmatch(_SECONDS, inside) else inside)
    text = re.sub(r"[(\[][^()\[\]]*[)\]]", " ", text).strip()
    if re.fullmatch(r"\d*\.?\d+", text):
        return said | (Heading(level=float(text)) if said.unit else Heading(number=float(text)))
    if (found := re.fullmatch(r"(\d*\.?\d+) ?(\D+?)(?:[ _-]+(\d+))?", text)) and (unit := parse_unit(found[2])):
        return Heading(level=float(found[1]), unit=unit, run=int(found[3]) if found[3] else None)
    if found := re.fullmatch(r"(.*?)[ _/]*((?:pp[tbm]|[nμupm]mol/|[μum]g/).*)", text):
        text, said = (found[1], said | Heading(unit=unit)) if (unit := parse_unit(found[2])) else (text, said)
    words = _words(text)
    if (field := _field(words)) is not None and not (field == "" and test_named(words) in ("blank", "residue")):
        return said | Heading(field, is_vague=bool(re.fullmatch(_VAGUE, words)))
    if found := re.fullmatch(r"(\d\d?)月(\d\d?)[日号]?", words):  # without a year, a date only tells days apart
        day = sum(_MONTH_DAYS[: int(found[1]) - 1]) + int(found[2])
        return said | Heading(run=day, day=day)
    words = re.sub("(?<=第)十", "10", words).translate(_NUMERALS) if "第" in words else words
    for pattern in (rf"(?P<rest>.*?) ?{_RUN}", rf"{_RUN} ?(?P<rest>.*)"):
        if (found := re.fullmatch(pattern, words)) and (not found["rest"] or (field := _field(found["rest"]))):
            number = int(found["number"])
            said |= Heading(is_vague=bool(re.fullmatch(_VAGUE, found["rest"])))
            return said | Heading(field if found["rest"] else None, number, number if found["day"] else None)
    if (test := test_named(words)) in ("blank", "system-blank", "residue"):
        return said | Heading("measured", test=test)
    return said
