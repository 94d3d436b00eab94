"""Rules for dates, times, money and percentages in Chinese, in digits or in Chinese numerals.

As in OntoNotes, a duration or an age is a DATE, anything shorter than a day is a TIME, and MONEY includes its unit.
"""

_DIGIT = "[零〇○一二三四五六七八九]"
_NUMERAL = "[零〇○一二两三四五六七八九十百千]"
_ARABIC = r"\d+(?:[,，]\d{3})*(?:[.．·]\d+)?"
_CHINESE = f"(?:[一二两三四五六七八九十几数]|上(?=[百千万亿]))[零一二两三四五六七八九十百千万亿几]*(?:点{_DIGIT}+)?"
_NUMBER = f"(?:{_ARABIC}|{_CHINESE})"
_AMOUNT = rf"{_NUMBER}(?:[多余几]?[百千万亿]{{1,3}}(?:\d+[百千万]?)?){{0,2}}[多余几]?"
_SMALL = r"(?:\d{1,2}|[一二三]?十[一二三四五六七八九]?|[一二两三四五六七八九零])"
_START = r"(?<![\d.．零一二两三四五六七八九十百千万亿第])"  # not inside a number, nor in an ordinal

_PERCENT = (
    f"[百千]分之(?:{_ARABIC}|{_NUMERAL}+(?:点{_DIGIT}+)?)[多几]?",
    f"{_START}{_ARABIC} ?[%％‰]",
    f"{_START}{_NUMBER}个百分点",
    f"{_START}[一二两三四五六七八九]成(?![不员本为立功绩果长就都])",
)

_YUAN = "(?:美|欧|日|港|韩|加|澳|新加坡)?元(?![旦月首素老化宵年帅件])(?:人民币|港币|新?台币)?"
_CURRENCY = f"(?:{_YUAN}|美金|英镑|港币|新?台币|人民币|卢布|法郎|马克|卢比|泰铢|比索|里拉|日圆|美分|便士|[块毛分]钱)"
_MONEY = (
    f"{_START}(?:人民币|新?台币|港币)?{_AMOUNT}(?:[至到~～-]{_AMOUNT})? ?{_CURRENCY}",
    f"[$＄¥￥€£] ?{_ARABIC}[万亿]*",
)

_ERA = rf"(?:公元前?|民国)(?:\d{{1,4}}|{_NUMERAL}{{1,5}})年"
_YEAR = rf"(?:{_ERA}|\d{{4}}(?:年度?|财年)|\d\d年(?={_SMALL}月)|{_DIGIT}{{4}}年度?|九{_DIGIT}年|[今去明前同当次]年度?)"
_MONTH = "(?:(?:农历)?(?:1[0-2]|0?[1-9]|十[一二]?|[一二三四五六七八九正腊元])月份?|[本上下当]个?月)"
_DAY = f"(?:{_SMALL}[日号](?:[至到]{_SMALL}[日号])?|初[一二三四五六七八九十]|[上中下]旬|[初底末](?![步期]))"
_PART_OF_A_YEAR = "(?:年?[初底末](?![步期])|[上下]半年|第?[一二三四1-4]季度|前[两三]季度|[春夏秋冬][天季])"
_PERIOD = "(?:[初中后末][期叶]|[初末])?"
_LENGTH = "(?:年半?(?!级)|个多?半?月|个?多?(?:星期|礼拜)|周年|周?岁|天(?![下空气然主])|周(?![边围期]))"
_DATE = (
    f"{_START}{_YEAR}(?:{_MONTH}{_DAY}?|{_PART_OF_A_YEAR})?",
    f"{_START}{_MONTH}{_DAY}?",
    f"{_START}{_SMALL}(?:日?[至到]{_SMALL})?日(?![元圆游])",
    rf"{_START}\d{{4}}(?:-\d\d?-\d\d?|/\d\d?/\d\d?|\.\d\d?\.\d\d?)",
    rf"{_START}(?:(?:{_SMALL}|[上本]个?)世纪)?(?:\d{{2,4}}|[一二三四五六七八九]{{1,2}}十)年代{_PERIOD}",
    f"{_START}(?:(?:公元前?)?{_SMALL}|[上本下]个?)世纪{_PERIOD}",
    f"{_START}(?:过去|未来|今后|最近|近)?(?:{_AMOUNT}|半){_LENGTH}",
    f"(?:[本上下这]个?)?(?:星期|礼拜|{_START}周)[一二三四五六日天末]",
    "(?<![如至当])[今昨明前后]天|[今昨当次翌]日|当天|第二天|日前|近[日年]|[年月][初底]|年末|[上下]半年|第[一二三四]季度",
    "[本上下这]个?(?:星期|礼拜)|[本上下]周|[春夏秋冬][天季]",
)

_ZONE = "(?:(?:北京|当地)时间)?"
_PART_OF_A_DAY = "(?:凌晨|清晨|早[上晨]|上午|中午|下午|午后|傍晚|晚[上间]|夜[里间]|深夜|半夜|午夜)"
_SIXTIETHS = rf"(?:\d{{1,2}}|零?{_NUMERAL}{{1,3}})"
_MINUTES = f"(?:{_SIXTIETHS}分(?:{_SIXTIETHS}秒)?|半|[一三]刻|整|钟|多钟?)"
_CLOCK = rf"(?:{_SMALL}[点时](?:{_MINUTES}|\d\d)?|\d\d?[:：][0-5]\d(?:[:：][0-5]\d)?)"
_TIME = (
    f"{_ZONE}(?:[今昨明当前]天|[今昨当次]日|(?<!月){_START}{_SMALL}[日号])?{_PART_OF_A_DAY}{_CLOCK}?",
    f"(?:[今昨明当][晚夜早晨]|[早晚](?={_SMALL}[点时])){_CLOCK}?",
    rf"{_START}{_ZONE}(?:{_SMALL}[点时]{_MINUTES}|\d\d?[点时](?![\d间期代候])|[0-2]?\d:[0-5]\d(?::[0-5]\d)?(?!\d))",
    f"{_START}(?:{_AMOUNT}|半)(?:个?多?半?(?:小时|钟头)|分钟|秒钟?)",
)


def quantity_rules() -> str:
    """Return them as a file of rules. They leave a name such as 五一广场 alone."""
    patterns = {"PERCENT": _PERCENT, "MONEY": _MONEY, "DATE": _DATE, "TIME": _TIME}
    return "".join(f"/{pattern}/\t{label}\tonly=gaps\n" for label, group in patterns.items() for pattern in group)
