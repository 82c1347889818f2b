"""What the words in a status log's column of states mean."""

import re
from typing import Literal

from vocqa.chemistry.names import plain

Meaning = Literal["good", "fault", "power", "maintenance", "calibration", "blank", "unknown"]

POWER = r"电源|供电|市电|电压|power|mains|voltage"
ALARM = r"告警|报警|故障|熄火|灭火|烟感|水浸|alarm|fault|error|flame\W?out|smoke"
_POWER_CUT = r"停电|断电|掉电|无电|power\W?(?:cut|fail|off|loss|out|down)|outage|^p<$"
_WORK: dict[Meaning, str] = {
    "maintenance": r"维护|维修|检修|maint|servic",
    "calibration": r"校准|标定|质控|通标|通零|calib|span|zero|\bqc\b",
}
_FLAME = r"火焰|flame"
STATE = "|".join((_POWER_CUT, POWER, ALARM, _FLAME, *_WORK.values()))
_LOG = r"信息|内容|记录|代码|描述|message|code|text|log"  # where an empty cell means that nothing happened
_LEVELS = {
    1.0: r"1|on|true|yes|y|是|有|开|开启|打开|已?点燃|已?点火|点火成功|燃烧中?|有火|有电|lit|ignited|burning|flame on",
    0.0: r"0|off|false|no|n|none|clear|dry|否|无|关|关闭",
}
_OUT = r"熄|未点|灭火|无火|\bout\b|unlit|not lit|extinguish|flame off"
_SENSED = r"检测到|探测到|有[人烟水]|违规|入侵|[漏浸进]水|火警|触发|detect|present|trigger|wet|fire"
_FAILED = (
    r"异常|失败|超时|[不非未]正常|无响应|无法|停止|停转|停机|离线|损坏|熄灭|未(?:恢复|解除)"
    r"|bad|abnormal|fail|broken|stop|time\W?out|offline|\bnot (?:ok|run|norm|ready|respond)"
)
_OVER = (
    rf"(?<!未)(?:恢复|解除|结束|完成)|^(?:无|没有|未)(?:[人烟水]|异常|发现|检测|探测|{ALARM}|{_SENSED})"
    r"|finish|\bend|restor|clear|^no (?:alarm|fault|error|smoke|leak)|not (?:detect|present|trigger)|undetect"
)
_GOOD = (
    r"(?:仪器|设备|系统|状态|正在|已)?(?:(?:正常|良好|运行|测量|采样|分析|监测|工作|待机|就绪|空闲|在线|来电|重启|启动|开机)中?){1,2}"
    r"|.*(?<![不非未])正常"
    r"|(?:system |status )?(?:ok|normal|run(?:ning)?|good|measur\w+|sampl\w+|ready|idle|standby|online"
    r"|restart\w*|power\W?on)|[n-]?"
)


def meaning_of(column: str, text: str, number: float, is_sensor: bool) -> Meaning:
    """`number` is the cell's, or NaN. A sensor's column is one whose good state is that it senses nothing."""
    word, is_alarm = plain(text), is_sensor or bool(re.search(ALARM, column))
    # "零气发生器故障" is about a fault, though it names zero air.
    raised: Meaning = next((id for id, words in _WORK.items() if re.search(words, column) and not is_alarm), "fault")
    if re.search(f"{_POWER_CUT}|{POWER}", column) or re.search(_POWER_CUT, word):
        raised = "power"
    on_is_bad = is_alarm or bool(re.search("|".join((_POWER_CUT, "照明|light", *_WORK.values())), column))
    level = next((level for level, words in _LEVELS.items() if re.fullmatch(words, word)), number)
    if not word:
        return "good" if re.search(_LOG, column) else "blank"
    if re.search(_OUT, word) and re.search(f"{_FLAME}|熄火", column):
        return "fault"
    if level == level and (on_is_bad or re.search(f"{POWER}|{_FLAME}", column)):
        return raised if (level != 0) == on_is_bad else "good"
    if re.search(_OVER, word):
        return "good"
    if re.search(f"{_FAILED}|{ALARM}|{_POWER_CUT}", word) or (is_sensor and re.search(_SENSED, word)):
        return "power" if raised == "power" else "fault"
    if work := next((id for id, words in _WORK.items() if re.search(words, word)), None):
        return work
    # Whatever else stands in a column of alarms is one.
    return "good" if re.fullmatch(_GOOD, word) else "fault" if is_alarm and not is_sensor else "unknown"
