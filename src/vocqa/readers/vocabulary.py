"""The words of headings, as patterns over `plain` text: lower case, half-width and Simplified."""

_OF_TIME = (
    r"(?:(?:采集|监测|数据|采样|测量|检测|分析|进样|观测|记录|北京|本地|当地"
    r"|sampl(?:e|ing)|data|local|monitor|measurement|obs|acq)\W?)?"
)
_MOMENT = r"(?:时间|时刻|日期|日期\W?时间|date\W?time|time|date)"
_ZONE = r"(?:\W+(?:[a-z]{1,2}[sd]t|bjt|local|(?:utc|gmt)[-+\d:]*))?"

# What a column is for. A heading must match a pattern whole.
ROLES = {
    "start": rf"{_OF_TIME}(?:(?:开始|起始|start|begin)\W?{_MOMENT}?|{_MOMENT}\W?(?:start|begin)){_ZONE}",
    "end": rf"{_OF_TIME}(?:(?:结束|截止|终止|end|stop)\W?{_MOMENT}?|{_MOMENT}\W?end){_ZONE}",
    "time": rf"{_OF_TIME}(?:时间|时刻|时间点|时间戳|时间标签|日期\W?时间|date\W*time|time\W?(?:stamp|point)?){_ZONE}",
    "date": rf"{_OF_TIME}(?:日期|年月日|date){_ZONE}",
    "hour": r"小时|时|时次|时段|时点|hour|hr|hh",
    "minute": r"分|分钟|minute",
    "year": r"年|年份|year|yyyy",
    "month": r"月|月份|month",
    "day": r"日|day|dd",
    "station": r"(?:监测|测|子)?(?:站点?|点位|测点|监测点)(?:名称?|编号|编码|代码)?|(?:site"
    r"|station)\W?(?:name|id|code|no)?|mn",
    "item": r"(?:监测|检测)?(?:测项|项目|因子|物种|组分|化合物|污染物|参数|物质|指标)(?:名称?|编码|代码)?"
    r"|名称|中文名|英文名"
    r"|(?:compound|species|parameter|pollutant|item|component|analyte|variable|substance)s?\W?(?:name|id|code)?"
    r"|name|cas\W?(?:no\W?|号|number)?",
    "value": r"(?:监测|测量|检测|测|数|实测|小时)?(?:值|浓度值?|结果|均值)|含量|体积分数|摩尔分数|(?:质量"
    r"|体积)浓度|平均值"
    r"|values?|conc(?:entration)?\W?|results?|amount|measured|(?:sample\W)?measurement|avg|mean|rtd|c",
    "unit": r"(?:浓度|计量|数据)?单位|units?(?:\Wof\Wmeasure)?",
    "mark": r"(?:数据|审核|质控|仪器)?(?:标识[位符]?|标记|标志位?|状态[码位]?|有效性)|(?:qc\W?"
    r"|data\W?)?(?:flags?|marks?|status)|qc|qualifier",
    "sample-type": r"(?:样品|进样|采样)?类型|(?:sample\W?|run\W?)?type",
    "area": r"峰?面积|峰高|响应值?|信号值?|(?:peak\W)?(?:area|height)|signal",
    "ignore": r"序号?|编号|备注|说明|保留时间|最[大小]值|检出限|占比|标准差|臭氧生成潜势|个数"
    r"|no\.|id|index|unnamed.*|notes?|remarks?|comments?|(?:peak\W)?width|rt|retention\W?time"
    r"|sd|std|stdev|rsd|mdl|lod|min|max|ofp|count|unc(?:ertainty)?|error|precision|accuracy|rules|cause",
}

# Other measurements that files carry beside the VOCs. A heading need only contain the pattern.
PARAMETERS = {
    "wind-direction": r"风向|wind\W?dir|\bwd\b|^61104$|^61102$",
    "wind-speed": r"风速|wind\W?sp|\bws\b|^61103$|^61101$",
    "rain": r"降雨|降水|雨量|\brain|precip|^65102$",
    "temperature": r"温度|气温|temp(?:erature)?\b|^62101$",
    "humidity": r"湿度|humid|\brh\b|^62201$",
    "pressure": r"气压|pressure|^64101$",
    "mixing-height": r"边界层|混合层|mixing\W?(?:height|layer)|boundary\W?layer|\bp?blh\b",
    "radiation": r"辐射|紫外|radiation|\buvb?\b|^63301$",
    "NO2": r"(?<![a-z\d])no2(?![a-z\d])|二氧化氮|^42602$",
    "NOx": r"(?<![a-z\d])nox(?![a-z\d])|氮氧化物|^42603$",
    "NO": r"(?<![a-z\d])no(?![a-z\d.])|一氧化氮|^42601$",
    "CO": r"(?<![a-z\d])co(?![a-z\d])|一氧化碳|^42101$",
    "O3": r"(?<![a-z\d])o3(?![a-z\d])|臭氧|ozone|^44201$",
    "SO2": r"(?<![a-z\d])so2(?![a-z\d])|二氧化硫|^42401$",
    "PM2.5": r"pm\W?2\W?5|^88101$",
    "PM10": r"pm\W?10",
    "sum": r"\bsum\b|\btotal\b|\bt?vocs?\b|tvoc|nmoc|^pams\b|总和|合计|总量|^[烷烯炔]烃$|^芳香?烃$|^卤代烃$"
    r"|^ovocs?$|^4300\d$|^43102$",
}

# The first words of a row that holds statistics, limits or remarks, and no sample.
SUMMARY = (
    r"[日月年]?(?:平均|均值)|最[大小高低]|合计|总计|小计|总和|统计|有效|标准[差偏]|中位|样本|个数|数据量|检出|单位|备注|注|说明|制表|审核|导出"
    r"|(?:daily |monthly )?(?:avg|average|mean)|max|min|total|sum|count|std|sd\b|median|mdl|unit|note|remark|#"
)

# Cells that say there is no value.
BLANKS = r"[-_/\\.~*]*|n/a|n\.a\.?|nan|null|none|nil|nr|missing|no ?data|#n/a|#[a-z/0]+[!?]|缺测|缺失|无数据|无|空"
