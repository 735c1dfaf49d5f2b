"""Which role a column's name suggests."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["number", "date", "text", "empty"]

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
class Rule:
    role: str
    """Empty for a column that is known to have no role."""
    pattern: str
    """Matches the whole name. A ~ on either side allows more words there."""
    rank: int = 1
    kinds: tuple[Kind, ...] = ("number",)

    def matches(self, name: str) -> bool:
        before, after = (r"(?:.* )?" * self.pattern.startswith("~"), r"(?: .*)?" * self.pattern.endswith("~"))
        return bool(re.fullmatch(f"{before}(?:{self.pattern.strip('~')}){after}", name))


ANY: tuple[Kind, ...] = ("number", "text", "date", "empty")
STATUS: tuple[Kind, ...] = ("number", "text")
DATES: tuple[Kind, ...] = ("date", "empty")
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
    Rule("installed", r"installed|(?:install|installation|commissioning|start) date|date installed", 2, ANY),
    Rule("removed", r"removed|(?:removal|failure|end) date|date removed", 2, ANY),
    Rule("entry", r"~entry|entered|truncat\w*|(?:observed|observation) (?:from|since|start)~", 2, ("number", "date")),
    Rule("entry", r"entry(?: age| time)?", 2, ANY),
    Rule("installed", _INSTALLED, 1, ("date",)),
    Rule("removed", _REMOVED, 1, DATES),
    Rule("", _NOT_AN_AGE, kinds=ANY),
    Rule("lower", r"left|lo|low|from|xl", 2, OPTIONAL),
    Rule("upper", r"right|hi|high|to|xr", 2, OPTIONAL),
    Rule("lower", r"tl", 0, OPTIONAL),
    Rule("upper", r"tr", 0, OPTIONAL),
    Rule("lower", r"~lower|last (?:good|ok)|interval start~", 2, ("number", "empty", "text")),
    Rule("upper", r"~upper|first (?:bad|failed)|interval end~", 2, ("number", "empty", "text")),
    Rule("start", r"~start|begin|beginning|initial|(?:at|when) install\w*~"),
    Rule("censored", _CENSORED + _FLAG, 3, STATUS),
    Rule("censored", r"(?:cens|censor|censoring|censure|zensiert)(?: flag| indicator| type| code| status)?", 2, STATUS),
    Rule("event", _FAILED + _FLAG, 3, STATUS),
    Rule("event", r"status|state|outcome|delta|f s|f or s|statut|etat|zustand|estado|panne|ausfall", 2, STATUS),
    Rule("event", r"event|status|failed", 1, ("empty",)),
    Rule("count", r"counts?|weights|quantity|qty|freq|frequency|nombre|anzahl|cantidad", 3, STATUS),
    Rule("time", rf"{_TIME}(?: in)?(?: (?:{USE}))?", 3, STATUS),
    Rule("time", rf"~{AGE}|{USE}|cycle count~", 2),
    Rule("count", rf"{_NUMBER_OF}|(?:unit|item|failure) count", 2),
    Rule("count", r"n|number|units"),
    Rule("censored", r"~censored|suspended~", 1, STATUS),
    Rule("event", r"~status|event|state|outcome|failed~", 1, STATUS),
    Rule("time", r"t|x|survival|end|stop|exit|day|week|month|cycle"),
    Rule("", rf"~{IDENTITY}|{PAPERWORK}|number|year~", kinds=ANY),
)

WEAR = (
    Rule("time", rf"{AGE}|t|period", 3, ("number", "date", "text")),
    Rule("value", r"value|wear|degradation|reading|measurement|measure|usure|verschleiss", 3, STATUS),
    Rule("value", r"~wear|degradation|value|depth|length|loss|increase|growth|crack~", 2),
    Rule("time", rf"~{AGE}|{USE}|day|week|month|year|cycle|period~", 2),
    Rule("time", r"~date|timestamp|time|day~", 1, ("date",)),
    Rule("unit", r"(?:unit|specimen|serial|asset|item|sample|subject|unite)(?: id| no| number| name)?", 3, STATUS),
    Rule("", r"index|row|no|nr|count|event|status|entry|comments?|notes?|remarks?", kinds=ANY),
    Rule("unit", r"id|sn", 2, STATUS),
    Rule("unit", rf"~{IDENTITY}|path~", 1, STATUS),
)

LOGS = (
    Rule("failed", r"~failed|failure|fail|status|state|event~", 2, STATUS),
    Rule("serviced", r"~serviced|service|maintained|maintenance~", 2, STATUS),
    Rule("wear", r"~wear|degradation~", 2),
    Rule("reading", r"~reading|stress|signal|sensor~", 2),
    Rule("reading", r"~y|temperature|vibration~"),
    Rule("wear", r"x"),
    Rule("period", r"~period|k~", 2),
    Rule("period", r"time|t|age|day|week|month|step"),
    Rule("unit", rf"~{IDENTITY}|cycle~", 1, STATUS),
)


def plain_words(text: str) -> str:
    """In lower case, with no accents or punctuation."""
    text = "".join(letter for letter in unicodedata.normalize("NFKD", text[:200]) if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", text.casefold()))


def rule_for(name: str, kind: Kind | None, rules: Sequence[Rule]) -> Rule | None:
    """With no kind, by the name alone."""
    forms = plain_words(name), plain_words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    fitting = (rule for rule in rules if kind is None or kind in rule.kinds)
    return next((rule for rule in fitting if any(map(rule.matches, forms))), None)
