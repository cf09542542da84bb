"""What a heading says: a quantity, a fleet, a kind of error and a unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from mselib.files import lexicon
from mselib.files.lexicon import COUNT, any_of

_LONGEST = 200  # characters of a heading that are looked at


@dataclass(eq=False)
class Meaning:
    """What a heading says. "Catch LL se (t)" has the quantity catch, the fleet ll and the qualifier se."""

    quantity: str  # catch, index, effort, other, or "" where it names none
    loose: bool  # whether it is named by a word that can mean other things, such as "survey"
    qualifier: str  # a kind of error, or a count
    word: str  # that which gave the qualifier. Some have two senses: se is also south-east
    total: bool
    fleet: str  # words joined by underscores; "" for the whole fishery
    full_fleet: str  # the fleet, if that word is a part of its name
    unit: str


@lru_cache(maxsize=1024)
def plain(text: str) -> str:
    """Words in lower case and without accents: "CapturaAño1" gives "captura ano 1"."""
    letters = unicodedata.normalize("NFKD", text[:_LONGEST])
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    bare = re.sub(r"(?i)(?<![a-z])(cpue|index)", r"\1 ", bare)
    bare = re.sub(r"±|\+/-", " se ", bare)
    bare = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=kg)", " ", bare)
    return " ".join(re.findall(r"[^\W\d_]+|\d+|%", bare.lower()))


def says(pattern: re.Pattern[str], text: str) -> bool:
    """Whether the text holds a word that this pattern of the lexicon matches."""
    return pattern.search(plain(text)) is not None


def is_year(heading: str) -> bool:
    return lexicon.YEAR.fullmatch(plain(split_unit(heading)[0])) is not None


def is_count(unit: str) -> bool:
    """Whether a unit counts fish, as "numbers" and "'000 fish" do."""
    fish = lexicon.QUALIFIERS[COUNT]
    counts = rf"((x )?1?000( s)? |thousands? )?(in |en |of )?({fish})( (of|de) \w+| x? ?1000)?"
    return unit in ("#", "ind", "ind.") or re.fullmatch(counts, plain(unit)) is not None


def is_unit(text: str) -> bool:
    """Whether a cell under a heading gives that heading's unit."""
    bracketed = re.fullmatch(lexicon.BRACKETED, text)
    return bool(bracketed or tonnes_in(text) or is_count(text) or lexicon.RATE.search(text))


def column_name(heading: str) -> str:
    """The name by which a heading is asked for: "Total Catch (t)" is total_catch."""
    return snake_case(split_unit(heading)[0])


def snake_case(text: str) -> str:
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", text).lower()).strip("_")


def split_unit(heading: str, gaps: str = r"[\s,/]+") -> tuple[str, str]:
    """A unit stands in brackets at the end. A weight may also follow a space, a comma or a slash."""
    heading = heading[:_LONGEST]
    if stated := re.fullmatch(f"(.+?){lexicon.BRACKETED}", heading, re.DOTALL):
        return stated[1].strip(), stated[2].strip()
    for gap in re.finditer(gaps, heading):
        if tonnes_in(heading[gap.end() :]):
            return heading[: gap.start()], re.sub(r"^(in|en)[ _]", "", heading[gap.end() :].strip())
    return heading, ""


@lru_cache(maxsize=1024)
def tonnes_in(unit: str) -> float | None:
    """Tonnes in one `unit`, such as 1000 for "'000 t"; None if it is not a known weight."""
    spelling = re.sub(r"^(in|en) | (of|de)(?= )| (per |a |par |por )?(year|yr|ano?)$", "", plain(unit))
    for weight, tonnes in lexicon.TONNES.items():
        for times, multiple in lexicon.MULTIPLES.items():
            if re.fullmatch(f"({times})({weight})|({weight})({times})", spelling.replace(" ", "")):
                return tonnes * multiple
    return None


def words(text: str) -> list[str]:
    return plain(text).split()


def fleet_name(label: str) -> str:
    """The name under which a table holds the catch of the fleet with this label."""
    return meaning(f"catch {label}", fleet_in_brackets=True).full_fleet


def meaning(heading: str, fleet_in_brackets: bool = False) -> Meaning:
    """Take a heading apart. Brackets hold a unit, unless they name a gear or the like."""
    name, unit = split_unit(heading, r"[\s,/_.-]+")
    is_rate = lexicon.RATE.search(unit)
    if tonnes_in(name):
        name, unit = unit, name
    elif unit and not (is_rate or tonnes_in(unit) or is_count(unit)):
        inside, weight = split_unit(unit)
        if (fleet_in_brackets or _is_no_unit(inside)) and not (weight and re.search(r"\d", inside)):
            name, unit = f"{name} {inside}", weight
    quantity, loose, rest = _quantity(plain(name))
    if (is_rate or lexicon.RATE.search(name)) and (loose or quantity in ("", "catch")):
        quantity, loose = "index", True
    if quantity == "effort":
        rest = any_of(rf"(x )?1?0+ s?|thousands?|millions?|fishing|{lexicon.EFFORTS}").sub("", rest)
    elif quantity == "catch" and not unit and (weights := any_of(lexicon.WEIGHT).search(rest)):
        rest, unit = weights.re.sub("", rest), weights[0]  # as in catch_kg_ll
    elif unit.lower() == "lb" and quantity != "catch":  # a lower bound, and not pounds
        rest, unit = f"{rest} lb", ""

    rest = " ".join(lexicon.TOTAL.sub("", rest).split())
    qualifier, word, fleet = _last_qualifier(rest)
    unrelated = not quantity and says(lexicon.UNRELATED, name)
    if qualifier in ("", COUNT) and (unrelated or says(lexicon.DERIVED, name) or lexicon.MONEY.search(unit)):
        quantity = "other"
    total = says(lexicon.TOTAL, name)
    return Meaning(quantity, loose, qualifier, word, total, _as_fleet(fleet), _as_fleet(rest), unit)


def _is_no_unit(bracketed: str) -> bool:
    said = meaning(bracketed)
    names_a_quantity = said.quantity not in ("", "other") and not said.loose
    return bool(names_a_quantity or said.qualifier or said.total or says(lexicon.GEAR, bracketed))


def _quantity(text: str) -> tuple[str, bool, str]:
    """The quantity that is named, whether by a loose word, and the rest of the text."""
    for quantity, loose, pattern in lexicon.QUANTITIES:
        if any_of(pattern).search(text):
            return quantity, loose, any_of(pattern).sub("", text)
    return "", False, text


def _last_qualifier(text: str) -> tuple[str, str, str]:
    """Its kind, its word and the rest of the text. In "std se", only the se marks an error."""
    kinds: dict[re.Match[str], str] = {}
    for kind, pattern in lexicon.QUALIFIERS.items():
        kinds |= dict.fromkeys(any_of(pattern).finditer(text), kind)
    if not kinds:
        return "", "", text
    last = max(kinds, key=lambda match: (match.end(), -match.start()))
    with_it = last.re if kinds[last] == COUNT else lexicon.OF_ERRORS
    return kinds[last], last[0], with_it.sub("", f"{text[: last.start()]} {text[last.end() :]}")


def _as_fleet(text: str) -> str:
    return "_".join(lexicon.FILLERS.sub("", text).split())
