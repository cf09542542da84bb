"""Every word that is known in a table's headings, in English, French and Spanish."""

import re
from functools import cache

COUNT = "numbers"  # the unit of a catch that is counted

TONNES = {  # in one unit, by its spelling without spaces or punctuation
    r"kgs?|kilos?|kilogram(me|o)?s?": 1e-3,
    r"lbs?|pounds?": 0.45359237e-3,
    r"t|mt|tm|(metric)?ton(ne)?s?(metriques?)?|toneladas?(metricas?)?": 1.0,
    r"kt|kiloton(ne|elada)?s?": 1e3,
}
MULTIPLES = {"": 1, r"x?(1?000s?|103)|thousands?|milliers?|mil(es)?": 1e3, r"x?106|millions?|millones": 1e6}
WEIGHT = rf"((x )?(1?000|thousand)( ?s)? (of )?)?({'|'.join(TONNES)})"
BRACKETED = r"[(\[]([^(\[]*)[)\]][\s*:]*"


@cache
def any_of(pattern: str) -> re.Pattern[str]:
    """Matches whole words in the text that `headings.plain` gives."""
    return re.compile(rf"(?<!\S)(?:{pattern})(?!\S)")


EFFORTS = r"hooks?|hamecons?|anzuelos?|days?|jours?|dias?|sets?|lances?|trips?|hours?|heures?|horas?"
_DISCARDS = r"discard(s|ed)?|rejets?|descartes?"
_LANDINGS = r"landings?|landed|retained|debarquements?|desembar(que|co)s?"
RATE = re.compile(rf"(/|\b(per|par|por|an?)\b)[\d\s,.']*(\w+ )?({EFFORTS}|h|hr|tow|haul|effort)\b", re.I)
# Each quantity, whether these words for it are loose, and the words, in order of precedence.
# Loose words count only where no column is named by the others.
QUANTITIES = [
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
    ("effort", True, EFFORTS),
]
QUALIFIERS = {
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
# Marks of an error or a count that are also regions, countries or parts of a name: se, no, "high seas".
AMBIGUOUS = {"se", "sd", "ee", "std", "low", "high", "lower", "upper", "min", "max", "lb", "n", "no", "fish"}
OF_ERRORS = any_of(
    r"of|de|ci|cl|ic|bounds?|limite?s?|borne|conf\w*|interval\w*|8 ?0|9[05]|%|log|ln|pct|percent"
)
# A column that is worked out from a catch or an index, or is an index of something other than fish.
DERIVED = any_of(
    r"limits?|quotas?|cuotas?|tac|%|pct|percent\w*|pourcentage|porcentaje|share|prop(ortion)?|ratio|change"
    r"|a?cum(ul\w*)?|prices?|prix|precio|usd|euros?|pred(icted)?|fit(ted)?|resid\w*|smooth(ed)?|moving"
    r"|^(mean|average|avg) catch(?! (per|rate))|(?<=^catch )(avg|average)|\d (yr|year) (mean|average|avg)"
    r"|enso|nino|soi|nao|oni|pdo|amo|dmi|iod|sst|climate"
    r"|(recruit\w*|temp\w*|condition) index|^(log|ln)(?= (cpue|index|catch))|(?<=^cpue )(log|ln)$"
)
MONEY = re.compile(r"[$€£¥]|\b(usd|eur|euros?|dollars?)\b", re.IGNORECASE)
UNRELATED = any_of(
    r"biomass[ae]?|ssb|temp\w*|length|size|taille|talla|recruit\w*|vessels?|boats?|navires|barcos|depth|age"
    r"|mortality|id|decade|lat|lon|mean|average|msy|stock|notes?|comments?|remarks?"
)
FILLERS = any_of(
    r"(by|par|por) (fleet|gear|flag|flotte|engin|flota|arte)|(of|in|the|des?|du|d|la|l[ao]s|en)(?= +\S)"
    r"|values?|valeur|valor|estimate|mean|median|obs|observed|annual|annuelles?|anual(es)?|weight|wt|poids"
    r"|peso|biomass|relative|abundance|abondance|abundancia|fleets|gears|flottes|engins|flotas|artes"
)
_YEAR = r"((fishing|calendar) )?({})( c| de pe\w+)?"
# The surest first.
YEAR_NAMES = ("year", _YEAR.format("years?|yrs?|yy|yyyy|annees?|an|an[iy]?os?"), _YEAR.format("time"))
YEAR = re.compile("|".join(YEAR_NAMES))
TOTAL = any_of(
    r"(grand |sub ?|sous )?tot(al(e?s?)|aux)?|all|sum|overall|combined|global|tou(te)?s|tod[oa]s|somme|suma"
)
SUBTOTAL = any_of(r"(sub ?|sous )tot\w*")
DISCARDS = any_of(_DISCARDS)
LANDINGS = any_of(_LANDINGS)
SPREAD = any_of(r"precision|spread|range|width|margin|dispersion|dev(iation)?|ci|ic|interval\w*")
NOMINAL = any_of(r"nominale?s?|nom|raw|brute?|unstandardi[sz]ed")
VERSION = any_of(
    r"reported|estimated|revised|old|new|raised|adjusted|corrected|official|nominal|original|updated|previous"
    r"|prelim\w*|final|base|assessment|(19|20)\d\d|(alt\w*|scenario|version|v)( \w)?"
)
SPECIES = any_of(r"alb|bet|yft|skj|bft|sbt|swo|albacore|bigeye|yellowfin|skipjack|bluefin|swordfish")
WHOLE = any_of(r"ocean|atlantic|atlantique|atlantico|indian|pacific|world|stock|whole|iccat|iotc|io")
GROUP = any_of(r"surface|superficie")  # a fleet, or the subtotal of several gears
COMPASS = any_of(r"[ns][ew]|[nsew]|(north|south|east|west)\w*|nord|sud|ouest|norte|sur|este|oeste")
GEAR = any_of(
    r"ll|ps|bb|pl|gn|gill|hl|tr|rr|tw|oth?|long ?line\w*|purse|seine\w*|bait ?boats?|pole|gill ?nets?"
    r"|hand ?lines?|troll\w*|trawl\w*|traps?|artisanal\w*|industri[ae]l\w*|recreational|sport|others?"
    r"|palangr\w+|senn\w+|cann\w+|filets?|chalut\w*|autres?|cerco|cebo|cana|enmalle|arrastre|otr[oa]s"
    r"|surface(?! (area|sal\w+|chl\w*))|superficie|fads?|free school"
)
FLAG = any_of(  # of the largest tuna fleets
    r"japan|japon|jpn?|taiwan|taipei|twn|korea|coree?a?|kor|china|chine|chn|spain|espana|espagne|esp|france"
    r"|francia|fra|portugal|prt|eu|usa?|canada|ghana|gha|senegal|morocco|maroc|namibia|bra[sz]il|bra|mexico"
    r"|ecuador|venezuela|panama|indonesia|idn|india|iran|maldives|mdv|sri lanka|lka|seychelles|syc"
    r"|philippines|australia|aus|zealand|nzl?"
)
# Columns that tell apart the rows of a long table. The earlier of two fleet-like columns names the fleets.
LABELS = [
    ("only", any_of(r"species|sp|spp|especes?|especies?|stocks?")),
    ("unit", any_of(r"^(catch |measurement )?(units?|unites?|unidad(es)?)")),
    ("part", any_of(r"quarter|qtr|trimestre|months?|mois|mes|seas|season|saison|semester")),
    (
        "fleet",
        any_of(
            r"gears?|engins?|artes?|metier|method|variable|quantity|series|serie|index|indice|name|survey"
        ),
    ),
    ("fleet", any_of(r"fleets?|fishery|flott(ill)?es?|flotas?|pecherie|pesqueria|sector|segment")),
    ("fleet", any_of(r"flag|country|pavillon|pays|pais|bandera|areas?|zon[ae]|region|type|school|fate")),
]
