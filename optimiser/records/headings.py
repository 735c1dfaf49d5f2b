"""Which role a column's name suggests."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["number", "date", "year", "text", "empty"]

USE = (
    r"h|hrs?|hours?|days|weeks|wks|months|years|yrs|minutes|mins|seconds|secs|km|kms|kilomet(?:er|re)s|miles|mileage"
    r"|distance|odometer|(?:kilo|mega|k)?cycles|revs|revolutions|starts|landings|flights|operations|strokes|shots"
    r"|heures|jours|mois|annees|ans|stunden|betriebsstunden|tage|horas|dias|ore"
)
AGE = (
    r"times?|ages?|life|lives|lifetimes?|duration|runtime|uptime|usage|ttf|tbf|temps|duree|zeit|dauer|alter|tiempo|edad"
)
IDENTITY = (
    r"id|unit|serial|sn|specimen|asset|item|sample|equipment|machine|device|component|part|tag|name|index|row|no|nr|num"
    r"|code|subject|unite"
)
PAPERWORK = r"orders?|workorder|wo|wonum|notification|ticket|job|invoice|document|reference|ref|aufnr|equnr|auftrag"


@dataclass(frozen=True)
class HeadingRule:
    role: str
    """Empty for a column that is known to have no role."""
    pattern: str
    """Matches the whole name. A ~ on either side allows more words there."""
    rank: int = 1
    kinds: tuple[Kind, ...] = ("number",)

    def matches(self, name: str) -> bool:
        before = r"(?:.* )?" if self.pattern.startswith("~") else ""
        after = r"(?: .*)?" if self.pattern.endswith("~") else ""
        return bool(re.fullmatch(f"{before}(?:{self.pattern.strip('~')}){after}", name))


ANY_NAME = ".*"
YEAR_HEADING = r"\b(?:years?|yr|jahr|baujahr|annee|date|built|laid|install\w*|commission\w*|remov\w*|retire\w*)\b"
"""Under such a heading, 2014 is a calendar year."""
ANY: tuple[Kind, ...] = ("number", "text", "date", "year", "empty")
STATUS: tuple[Kind, ...] = ("number", "text")
DATES: tuple[Kind, ...] = ("date", "year", "empty")
OPTIONAL: tuple[Kind, ...] = ("number", "empty")
_CENSORED = (
    r"(?:is |was |still |right )?(?:censored|suspended|suspensions?|running|survived|surviving|alive|working|operating"
    r"|active|preventive|in service|not failed|no failure|ok)"
)
_FAILED = r"(?:is |has )?(?:events?|failed|failures?|fail|broken|dead|observed)"
_FLAG = r"(?: flag| indicator| observed| y n| yes no)?"
_INSTALLED = r"~install\w*|commission\w*|start\w*|fitted|in service|mise en service|pose|einbau\w*|from|in~"
_REMOVED = r"~remov\w*|fail\w*|replace\w*|end\w*|stop\w*|retire\w*|decommission\w*|depose|ausbau\w*|to|out~"
_TIME = rf"(?:(?:failure|survival|operating|running|service|life|end|exit) )?(?:{AGE})(?: (?:to|at) \w+)?"
_NUMBER_OF = r"(?:number|no|num|n|count|qty|quantity) (?:(?:of|in) .*|units|items|failed|failures|censored|suspended)"
_NOT_AN_AGE = r"~cost|price|repair|downtime|down|labou?r|lead|mttr|ttr|warranty|per~"

# The first rule that fits a column's name and content gives its role, and the highest rank wins a role.
LIFETIMES = (
    HeadingRule("installed", r"installed|(?:install|installation|commissioning|start) date|date installed", 2, ANY),
    HeadingRule("removed", r"removed|(?:removal|failure|end) date|date removed", 2, ANY),
    HeadingRule(
        "entry", r"~entry|entered|truncat\w*|(?:observed|observation) (?:from|since|start)~", 2, ("number", "date")
    ),
    HeadingRule("entry", r"entry(?: age| time)?", 2, ANY),
    HeadingRule("installed", _INSTALLED, 1, ("date", "year")),
    HeadingRule("removed", _REMOVED, 1, DATES),
    HeadingRule("", _NOT_AN_AGE, kinds=ANY),
    HeadingRule("lower", r"left|lo|low|from|xl", 2, OPTIONAL),
    HeadingRule("upper", r"right|hi|high|to|xr", 2, OPTIONAL),
    HeadingRule("lower", r"tl", 0, OPTIONAL),
    HeadingRule("upper", r"tr", 0, OPTIONAL),
    HeadingRule("lower", r"~lower|last (?:good|ok)|interval start~", 2, ("number", "empty", "text")),
    HeadingRule("upper", r"~upper|first (?:bad|failed)|interval end~", 2, ("number", "empty", "text")),
    HeadingRule("start", r"~start|begin|beginning|initial|(?:at|when) install\w*~"),
    HeadingRule("censored", _CENSORED + _FLAG, 3, STATUS),
    HeadingRule(
        "censored", r"(?:cens|censor|censoring|censure|zensiert)(?: flag| indicator| type| code| status)?", 2, STATUS
    ),
    HeadingRule("event", _FAILED + _FLAG, 3, STATUS),
    HeadingRule("event", r"status|state|outcome|delta|f s|f or s|statut|etat|zustand|estado|panne|ausfall", 2, STATUS),
    HeadingRule("event", r"event|status|failed", 1, ("empty",)),
    HeadingRule("count", r"counts?|weights|quantity|qty|freq|frequency|nombre|anzahl|cantidad", 3, STATUS),
    HeadingRule("time", rf"{_TIME}(?: in)?(?: (?:{USE}))?", 3, STATUS),
    HeadingRule("time", rf"~{AGE}|{USE}|cycle count~", 2),
    HeadingRule("count", rf"{_NUMBER_OF}|(?:unit|item|failure) count", 2),
    HeadingRule("count", r"n|number|units"),
    HeadingRule("censored", r"~censored|suspended~", 1, STATUS),
    HeadingRule("event", r"~status|event|state|outcome|failed~", 1, STATUS),
    HeadingRule("time", r"t|x|survival|end|stop|exit|day|week|month|cycle"),
    HeadingRule("", rf"~{IDENTITY}|{PAPERWORK}|number|year~", kinds=ANY),
)

_NO = r"(?: ?(?:id|no|num|number|nr|name|tag|code))?"
_WORK = r"order|ord|work|wo|workorder|job|maintenance|maint|maintenance activity|maintactiv|activity|event|task|pm"
_MACHINE = (
    r"unit|machine|engine|system|vehicle|pump|serial|device|tag|item|sys|vin|(?:work ?)?station|turbine|truck|bus|motor"
    r"|compressor|valve|pipe|aircraft|fleet|maschine|anlage|instrument|transmitter"
)
ASSET_RULES = (
    HeadingRule("asset", rf"(?:asset|equipment|equip|eqpt|equipo){_NO}|equnr|equipement", 4, STATUS),
    HeadingRule("asset", rf"(?:{_MACHINE}){_NO}|sn", 3, STATUS),
    HeadingRule("asset", r"plant (?:no|number|item)", 2, STATUS),
    HeadingRule("asset", r"func\w* ?loc\w*|floc|tplnr|techn\w* (?:object|platz)|position", 2, STATUS),
    HeadingRule("asset", r"location|id", 1, STATUS),
)
INSTALLED_RULE = HeadingRule(
    "installed",
    r"~install\w*|commission\w*|in ?service(?: date| since)?|start ?up date|inbdt|einbau\w*|inbetrieb\w*|laid~",
    2,
    DATES,
)
HISTORIES = (
    *ASSET_RULES,
    HeadingRule("", r"~plan\w*|target\w*|targ\w*|sched\w*|due|est|estimated?~", kinds=("number", "date")),
    HeadingRule(
        "cost",
        r"(?:total |sum |order |job |wo |repair )?(?:(?:act|actual) )?(?:total )?costs?(?: act| actual)?(?: \w{3})?",
        3,
        STATUS,
    ),
    HeadingRule(
        "cost", r"acttotalcost|totalactcosts|total act\w*(?: cost\w*)?|(?:ist|gesamt)?kosten|couts?", 3, STATUS
    ),
    HeadingRule(
        "cost", r"(?:amount|spend|price|betrag|total|(?:job|order|invoice) (?:value|total))(?: \w{3})?", 2, STATUS
    ),
    HeadingRule(
        "downtime",
        r"~down ?time|(?:breakdown|outage|stoppage) (?:dur\w*|hours|hrs|time)"
        r"|(?:hours|hrs) (?:down|lost|off ?line|out of service)|auszt|ausfalldauer~",
        2,
        OPTIONAL,
    ),
    HeadingRule("", r"~cost|costs|price|labou?r~", kinds=("number", "date")),
    HeadingRule(
        "restored",
        r"~malf\w* end|ausbs|restored|(?:back|returned) (?:in|to) service|(?:breakdown|outage|down ?time|repair) end~",
        2,
        ("date",),
    ),
    INSTALLED_RULE,
    HeadingRule("entry", r"entry(?: age| time)?|age at entry", 2, OPTIONAL),
    HeadingRule(
        "date",
        r"date|datum|(?:event|failure|fail|work|job|order|test) ?date|ausvn"
        r"|(?:malf\w*|breakdown|outage|down ?time) start(?: date)?",
        5,
        ("date", "number"),
    ),
    HeadingRule(
        "date", r"act\w* ?(?:finish|end)(?: date)?|(?:date )?complet\w*(?: date| on)?|reference date", 4, ("date",)
    ),
    HeadingRule("date", r"act\w* ?start(?: date)?|(?:bas|basic|bsc) ?start(?: date)?|start date|gstrp", 3, ("date",)),
    HeadingRule("date", r"~report\w*|creat\w*|notif\w*|erdat~", 2, ("date",)),
    HeadingRule("date", ANY_NAME, 1, ("date",)),
    HeadingRule("date", r"(?:(?:event|failure|break|repair) )?(?:year|date)", 0, ("year",)),
    HeadingRule(
        "event",
        rf"(?:{_WORK})(?: order)? ?(?:type?|kind|class)|(?:type|kind) of (?:{_WORK})|auart|auftragsart",
        4,
        STATUS,
    ),
    HeadingRule("event", r"notif\w* ?type?|qmart|meldungsart", 3, STATUS),
    HeadingRule(
        "event", r"events?|type|kind|action|activity|work|failed|failure|evenement|(?:test )?result", 3, STATUS
    ),
    HeadingRule("event", r"status|state|outcome", 2, STATUS),
    HeadingRule("censored", _CENSORED + _FLAG, 2, STATUS),
    HeadingRule(
        "count",
        r"counts?|(?:(?:number|no|num|n) (?:of )?)?(?:failures|breakdowns|events|repairs)|(?:failure|event) count",
        2,
    ),
    HeadingRule(
        "text",
        r"(?:(?:order|work order|wo|job|work|original) ?)?(?:short ?text|description|desc|text)|ktext|kurztext",
        2,
        ("text",),
    ),
    HeadingRule(
        "text",
        r"summary|remarks?|comments?|notes?|details|long text|work (?:done|carried out|performed)|beschreibung",
        1,
        ("text",),
    ),
    HeadingRule("time", rf"{_TIME}(?: in)?(?: (?:{USE}))?|kilohours|{USE}|t|meter(?: reading)?", 3),
    HeadingRule("time", rf"~{AGE}|{USE}~", 2),
    HeadingRule("", rf"~{IDENTITY}|{PAPERWORK}|number|year~", kinds=ANY),
)
REGISTERS = (
    *ASSET_RULES,
    HeadingRule(
        "retired",
        r"~retire\w*|decommission\w*|remov\w*|scrap\w*|dispos\w*|sold|out of service|end(?: date)?|ausbau\w*~",
        2,
        DATES,
    ),
    INSTALLED_RULE,
    HeadingRule(
        "installed", r"~built|baujahr|construct\w*|acqui\w*|regist\w*|deliver\w*|purchase\w*|start\w*|fitted~", 1, DATES
    ),
)
FAILURE_CODES = HeadingRule(
    "code",
    r"~(?:failure|fault|problem|damage|defect|cause) ?(?:code|mode|class|type)|object part|component|mode|cause~",
)
OF_ASSETS = HeadingRule(
    "asset",
    r"~maker?|manufacturer|brand|model|site|plant|area|location|depot|material|diameter|size|hersteller"
    r"|(?:asset|equipment|machine|object) ?(?:class|type|group|category)~",
)
"""What a column that describes the asset, and not the job, is often called."""
ORDER_NUMBERS = HeadingRule("order", rf"(?:(?:work|maintenance) ?)?(?:order|wo|job){_NO}|aufnr|auftrag")
PAPERS = HeadingRule("order", rf"(?:\w+ )?(?:{PAPERWORK})(?: ?(?:id|no|num|number|nr|ref|card|sheet))?")
"""The same, less surely."""
GAPS = HeadingRule("time", r"~tbf|between|since (?:last|previous)|inter ?(?:arrival|failure)\w*|gaps?~")

TOTALS = (
    HeadingRule(
        "exposure",
        r"~exposure|(?:unit|drive|device|fleet|total|cumulative) (?:\w+ )?(?:years|days|hours|km|miles|time)~",
    ),
    HeadingRule("failures", r"(?:(?:number|no|num|n|count|total) (?:of )?)?failures|failure count"),
)

WEAR = (
    HeadingRule("time", rf"{AGE}|t|period", 3, ("number", "date", "text")),
    HeadingRule("time", r"~years?|yr|jahr|annee|date~", 2, ("year",)),
    HeadingRule("value", r"value|wear|degradation|reading|measurement|measure|usure|verschleiss", 3, STATUS),
    HeadingRule("value", r"~wear|degradation|value|depth|length|loss|increase|growth|crack~", 2),
    HeadingRule("time", rf"~{AGE}|{USE}|day|week|month|year|cycle|period~", 2),
    HeadingRule("time", r"~date|timestamp|time|day~", 1, ("date",)),
    HeadingRule(
        "unit", r"(?:unit|specimen|serial|asset|item|sample|subject|unite)(?: id| no| number| name)?", 3, STATUS
    ),
    HeadingRule("", r"index|row|no|nr|count|event|status|entry|comments?|notes?|remarks?", kinds=ANY),
    HeadingRule("unit", r"id|sn", 2, STATUS),
    HeadingRule("unit", rf"~{IDENTITY}|path~", 1, STATUS),
)

LOGS = (
    HeadingRule("failed", r"~failed|failure|fail|status|state|event~", 2, STATUS),
    HeadingRule("serviced", r"~serviced|service|maintained|maintenance~", 2, STATUS),
    HeadingRule("wear", r"~wear|degradation~", 2),
    HeadingRule("reading", r"~reading|stress|signal|sensor~", 2),
    HeadingRule("reading", r"~y|temperature|vibration~"),
    HeadingRule("wear", r"x"),
    HeadingRule("period", r"~period|k~", 2),
    HeadingRule("period", r"time|t|age|day|week|month|step"),
    HeadingRule("unit", rf"~{IDENTITY}|cycle~", 1, STATUS),
)


def plain_words(text: str) -> str:
    """In lower case, with no accents or punctuation."""
    text = "".join(letter for letter in unicodedata.normalize("NFKD", text[:200]) if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def is_named(name: str, rule: HeadingRule) -> bool:
    return rule_for(name, None, [rule]) is not None


def rule_for(name: str, kind: Kind | None, rules: Sequence[HeadingRule]) -> HeadingRule | None:
    """With no kind, by the name alone."""
    forms = plain_words(name), plain_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    fitting = (rule for rule in rules if (kind in rule.kinds if kind else rule.pattern != ANY_NAME))
    return next((rule for rule in fitting if any(map(rule.matches, forms))), None)
