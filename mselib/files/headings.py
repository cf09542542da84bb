"""What headings say, in English, French and Spanish: a quantity, a fleet, a kind of error and a unit."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

COUNT = "numbers"  # the unit of a catch that is counted

_TONNES = {  # in one unit, by its spelling without spaces or punctuation
    r"kgs?|kilos?|kilogram(me|o)?s?": 1e-3,
    r"lbs?|pounds?": 0.45359237e-3,
    r"t|mt|tm|(metric)?ton(ne)?s?(metriques?)?|toneladas?(metricas?)?": 1.0,
    r"kt|kiloton(ne|elada)?s?": 1e3,
}
_MULTIPLES = {"": 1, r"x?(1?000s?|103)|thousands?|milliers?|mil(es)?": 1e3, r"x?106|millions?|millones": 1e6}
_WEIGHT = rf"((x )?(1?000|thousand)( ?s)? (of )?)?({'|'.join(_TONNES)})"
_BRACKETED = r"[(\[]([^(\[]*)[)\]][\s*:]*"


@cache
def _any_of(pattern: str) -> re.Pattern[str]:
    """Matches whole words in the text that `words` gives, joined by spaces."""
    return re.compile(rf"(?<!\S)(?:{pattern})(?!\S)")


_EFFORTS = r"hooks?|hamecons?|anzuelos?|days?|jours?|dias?|sets?|lances?|trips?|hours?|heures?|horas?"
_DISCARDS = r"discard(s|ed)?|rejets?|descartes?"
_LANDINGS = r"landings?|landed|retained|debarquements?|desembar(que|co)s?"
_RATE = re.compile(rf"(/|\b(per|par|por|an?)\b)[\d\s,.']*(\w+ )?({_EFFORTS}|h|hr|tow|haul|effort)\b", re.I)
# In order of precedence. The second pattern of a quantity counts only where no column matches the first.
_QUANTITIES = [
    (
        "index",
        False,
        r"(catch|captures?|prises?|capturas?) (per|par|por) (?!year|an|ano).*?(effort|esfuerzo|$)"
        r"|catch rates?|(taux|tasas?) de (captur[ea]|prise)s?|[cl]?pue|cpua|index|indices?|idx|obs i",
    ),
    ("effort", False, r"efforts?|esfuerzos?"),
    ("catch", False, r"catch(es)?|captur[ea]s?|prises?|obs c"),
    ("index", True, r"surveys?|abundance|abondance|abundancia|rendements?|rendimientos?|^[iu]t?$"),
    ("catch", True, rf"{_LANDINGS}|yields?|removals?|harvest$"),
    ("catch", True, rf"tonnage|qty|quantity|quantite|cantidad|^ct?$|{_DISCARDS}"),
    ("effort", True, _EFFORTS),
]
_QUALIFIERS = {
    "cv": r"cvs?|c v|coef\w* (of|de) variaci?\w+|rse",
    "se": r"(std|standard|st) (err(or)?|dev(iation)?)s?|(erreur|ecart) (type|standard)"
    r"|(error|desviacion) (estandar|tipic[oa])|se|s e|sem|sd|s d|std|stde?v|stderr(or)?|sigma|err(ors?|eur)?"
    r"|desv (est|tip)|ee|uncertainty|incertitude|incertidumbre|logs[ed]|s[ed]log",
    "variance": r"var|variance|varianza",
    "lower": r"lower|low|lo|lwr|lc[il]|lb|bas|min|inf|inferi(eure?|or)"
    r"|l 9[05]|[pq] 0?(2 5|25$)|[pq] 0?5|2 5 %",
    "upper": r"upper|high|hi|upp?r?|uc[il]|u[bl]|haut|max|sup|superi(eure?|or)"
    r"|u 9[05]|[pq] 9(7 ?)?5|97 5( %)?",
    COUNT: r"n|no|nos|nb|num|numbers?|nombres?|numeros?|fish|individu\w+|pcs|pieces|piezas|counts?|nobs"
    r"|ejemplares|peces|poissons",
}
_OF_ERRORS = _any_of(
    r"of|de|ci|cl|ic|bounds?|limite?s?|borne|conf\w*|interval\w*|8 ?0|9[05]|%|log|ln|pct|percent"
)
# A column that is worked out from a catch or an index, or is an index of something other than fish.
_DERIVED = _any_of(
    r"limits?|quotas?|cuotas?|tac|%|pct|percent\w*|pourcentage|porcentaje|share|prop(ortion)?|ratio|change"
    r"|a?cum(ul\w*)?|prices?|prix|precio|usd|euros?|pred(icted)?|fit(ted)?|resid\w*|smooth(ed)?|moving"
    r"|^(mean|average|avg) catch(?! (per|rate))|(?<=^catch )(avg|average)|\d (yr|year) (mean|average|avg)"
    r"|enso|nino|soi|nao|oni|pdo|amo|dmi|iod|sst|climate"
    r"|(recruit\w*|temp\w*|condition) index|^(log|ln)(?= (cpue|index|catch))|(?<=^cpue )(log|ln)$"
)
_MONEY = re.compile(r"[$€£¥]|\b(usd|eur|euros?|dollars?)\b", re.IGNORECASE)
_UNRELATED = _any_of(
    r"biomass[ae]?|ssb|temp\w*|length|size|taille|talla|recruit\w*|vessels?|boats?|navires|barcos|depth|age"
    r"|mortality|id|decade|lat|lon|mean|average|msy|stock|notes?|comments?|remarks?"
)
_FILLERS = _any_of(
    r"(by|par|por) (fleet|gear|flag|flotte|engin|flota|arte)|(of|in|the|des?|du|d|la|l[ao]s|en)(?= +\S)"
    r"|values?|valeur|valor|estimate|mean|median|obs|observed|annual|annuelles?|anual(es)?|weight|wt|poids"
    r"|peso|biomass|relative|abundance|abondance|abundancia|fleets|gears|flottes|engins|flotas|artes"
)
YEAR = re.compile(r"((fishing|calendar) )?(years?|yrs?|yy|yyyy|annees?|an|an[iy]?os?|time)( c| de pe\w+)?")
TOTAL = _any_of(
    r"(grand |sub ?|sous )?tot(al(e?s?)|aux)?|all|sum|overall|combined|global|tou(te)?s|tod[oa]s|somme|suma"
)
SUBTOTAL = _any_of(r"(sub ?|sous )tot\w*")
DISCARDS, LANDINGS = _any_of(_DISCARDS), _any_of(_LANDINGS)
SPREAD = _any_of(r"precision|spread|range|width|margin|dispersion|dev(iation)?|ci|ic|interval\w*")
NOMINAL = _any_of(r"nominale?s?|nom|raw|brute?|unstandardi[sz]ed")
VERSION = _any_of(
    r"reported|estimated|revised|old|new|raised|adjusted|corrected|official|nominal|original|updated|previous"
    r"|prelim\w*|final|base|assessment|(19|20)\d\d|(alt\w*|scenario|version|v)( \w)?"
)
SPECIES = _any_of(r"alb|bet|yft|skj|bft|sbt|swo|albacore|bigeye|yellowfin|skipjack|bluefin|swordfish")
WHOLE = _any_of(r"ocean|atlantic|atlantique|atlantico|indian|pacific|world|stock|whole|iccat|iotc|io")
GROUP = _any_of(r"surface|superficie")  # a fleet, or the subtotal of several gears
COMPASS = _any_of(r"[ns][ew]|[nsew]|(north|south|east|west)\w*|nord|sud|ouest|norte|sur|este|oeste")
GEAR = _any_of(
    r"ll|ps|bb|pl|gn|gill|hl|tr|rr|tw|oth?|long ?line\w*|purse|seine\w*|bait ?boats?|pole|gill ?nets?"
    r"|hand ?lines?|troll\w*|trawl\w*|traps?|artisanal\w*|industri[ae]l\w*|recreational|sport|others?"
    r"|palangr\w+|senn\w+|cann\w+|filets?|chalut\w*|autres?|cerco|cebo|cana|enmalle|arrastre|otr[oa]s"
    r"|surface(?! (area|sal\w+|chl\w*))|superficie|fads?|free school"
)
FLAG = _any_of(  # of the largest tuna fleets
    r"japan|japon|jpn?|taiwan|taipei|twn|korea|coree?a?|kor|china|chine|chn|spain|espana|espagne|esp|france"
    r"|francia|fra|portugal|prt|eu|usa?|canada|ghana|gha|senegal|morocco|maroc|namibia|bra[sz]il|bra|mexico"
    r"|ecuador|venezuela|panama|indonesia|idn|india|iran|maldives|mdv|sri lanka|lka|seychelles|syc"
    r"|philippines|australia|aus|zealand|nzl?"
)
# Columns that tell apart the rows of a long table. The earlier of two fleet-like columns names the fleets.
LABELS = [
    ("only", _any_of(r"species|sp|spp|especes?|especies?|stocks?")),
    ("unit", _any_of(r"^(catch |measurement )?(units?|unites?|unidad(es)?)")),
    ("part", _any_of(r"quarter|qtr|trimestre|months?|mois|mes|seas|season|saison|semester")),
    (
        "fleet",
        _any_of(
            r"gears?|engins?|artes?|metier|method|variable|quantity|series|serie|index|indice|name|survey"
        ),
    ),
    ("fleet", _any_of(r"fleets?|fishery|flott(ill)?es?|flotas?|pecherie|pesqueria|sector|segment")),
    ("fleet", _any_of(r"flag|country|pavillon|pays|pais|bandera|areas?|zon[ae]|region|type|school|fate")),
]


class Meaning(NamedTuple):
    """What a heading says, before the numbers and the other columns have been looked at."""

    quantity: str  # catch, index, effort, other, or "" where it names none
    weak: bool  # whether it is named by a word that can mean other things, such as "survey"
    qualifier: str  # a kind of error, or a count
    word: str  # that which gave the qualifier. Some have two senses: se is also south-east
    total: bool
    tags: tuple[str, ...]  # the fleet, if that word has its other sense
    fleet: tuple[str, ...]
    unit: str


def words(text: str) -> list[str]:
    """In lower case and without accents: "CapturaAño1" gives captura, ano and 1."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text[:200]) if not unicodedata.combining(c))
    bare = re.sub(r"(?i)(?<![a-z])(cpue|index)", r"\1 ", bare)
    bare = re.sub(r"±|\+/-", " se ", bare)
    return re.findall(r"[^\W\d_]+|\d+|%", re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=kg)", " ", bare).lower())


def says(pattern: re.Pattern[str], text: str) -> bool:
    """Whether the text holds one of the pattern's words."""
    return pattern.search(" ".join(words(text))) is not None


def is_year(heading: str) -> bool:
    return YEAR.fullmatch(" ".join(words(split_unit(heading)[0]))) is not None


def is_count(unit: str) -> bool:
    """Whether a unit counts fish, as "numbers" and "'000 fish" do."""
    counts = rf"((x )?1?000( s)? |thousands? )?(in |en |of )?({_QUALIFIERS[COUNT]})( (of|de) \w+| x? ?1000)?"
    return unit in ("#", "ind", "ind.") or re.fullmatch(counts, " ".join(words(unit))) is not None


def is_unit(text: str) -> bool:
    """Whether a cell under a heading gives that heading's unit."""
    return bool(tonnes_in(text) or is_count(text) or re.fullmatch(_BRACKETED, text) or _RATE.search(text))


def column_name(heading: str) -> str:
    """The name by which a heading is asked for: "Total Catch (t)" is total_catch."""
    return snake_case(split_unit(heading)[0])


def snake_case(text: str) -> str:
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", text).lower()).strip("_")


def split_unit(heading: str, gaps: str = r"[\s,/]+") -> tuple[str, str]:
    """A unit stands in brackets at the end. A weight may also follow a space, a comma or a slash."""
    heading = heading[:200]
    if stated := re.fullmatch(f"(.+?){_BRACKETED}", heading, re.DOTALL):
        return stated[1].strip(), stated[2].strip()
    for gap in re.finditer(gaps, heading):
        if tonnes_in(heading[gap.end() :]):
            return heading[: gap.start()], re.sub(r"^(in|en)[ _]", "", heading[gap.end() :].strip())
    return heading, ""


@lru_cache(maxsize=1024)
def tonnes_in(unit: str) -> float | None:
    """Tonnes in one `unit`, such as 1000 for "'000 t"; None if it is not a known weight."""
    spelling = re.sub(
        r"^(in|en) | (of|de)(?= )| (per |a |par |por )?(year|yr|ano?)$", "", " ".join(words(unit))
    )
    for weight, tonnes in _TONNES.items():
        for times, multiple in _MULTIPLES.items():
            if re.fullmatch(f"({times})({weight})|({weight})({times})", spelling.replace(" ", "")):
                return tonnes * multiple
    return None


def meaning(heading: str, twin: bool = False) -> Meaning:
    """Take a heading apart. Brackets hold a unit, unless they tell it from a `twin` or name a gear."""
    name, unit = split_unit(heading, r"[\s,/_.-]+")
    rate = _RATE.search(unit)
    if tonnes_in(name):
        name, unit = unit, name
    elif unit and not (rate or tonnes_in(unit) or is_count(unit)):
        inside, weight = split_unit(unit)
        within = meaning(inside)
        names_one = within.quantity not in ("", "other") and not within.weak
        telling = names_one or within.qualifier or within.total or says(GEAR, inside)
        if (twin or telling) and not (weight and re.search(r"\d", inside)):
            name, unit = f"{name} {inside}", weight
    text = " ".join(words(name))
    quantity, weak, rest = "", False, text
    for named, loosely, pattern in _QUANTITIES:
        if _any_of(pattern).search(text):
            quantity, weak, rest = named, loosely, _any_of(pattern).sub("", text)
            break
    if (rate or _RATE.search(name)) and (weak or quantity in ("", "catch")):
        quantity, weak = "index", True
    if quantity == "effort":
        rest = _any_of(rf"(x )?1?0+ s?|thousands?|millions?|fishing|{_EFFORTS}").sub("", rest)
    elif quantity == "catch" and not unit and (weight_word := _any_of(_WEIGHT).search(rest)):
        rest, unit = weight_word.re.sub("", rest), weight_word[0]  # as in catch_kg_ll
    elif unit.lower() == "lb" and quantity != "catch":  # a lower bound, and not pounds
        rest, unit = f"{rest} lb", ""

    tags = " ".join(TOTAL.sub("", rest).split())
    qualifier, word, fleet = _last_qualifier(tags)
    unrelated = not quantity and _UNRELATED.search(text)
    if qualifier in ("", COUNT) and (unrelated or _DERIVED.search(text) or _MONEY.search(unit)):
        quantity = "other"
    tagged, own = (tuple(_FILLERS.sub("", part).split()) for part in (tags, fleet))
    return Meaning(quantity, weak, qualifier, word, bool(TOTAL.search(text)), tagged, own, unit)


def _last_qualifier(text: str) -> tuple[str, str, str]:
    """Its kind, its word and the rest of the text. In "std se", only the se marks an error."""
    found = [
        (match, kind) for kind, pattern in _QUALIFIERS.items() for match in _any_of(pattern).finditer(text)
    ]
    if not found:
        return "", "", text
    match, kind = max(found, key=lambda pair: (pair[0].end(), -pair[0].start()))
    rest = f"{text[: match.start()]} {text[match.end() :]}"
    return kind, match[0], (_any_of(_QUALIFIERS[COUNT]) if kind == COUNT else _OF_ERRORS).sub("", rest)
