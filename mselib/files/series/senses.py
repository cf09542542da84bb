"""Words with two senses: se marks a standard error or the south-east, and no a number of fish or Norway."""

import numpy as np

from mselib.files.headings import says, words
from mselib.files.lexicon import AMBIGUOUS, COMPASS, COUNT
from mselib.files.series.entries import ERRORS, Entry
from mselib.files.series.indices import is_too_large_for_errors


def has_other_sense(entry: Entry, group: list[Entry]) -> bool:
    """Whether its qualifier is a part of its own name, as far as the `group` of its quantity tells."""
    others = [other for other in group if other is not entry]
    plain = [other for other in others if not other.qualifier]
    parent = next((other for other in plain if other.fleet == entry.fleet), None)  # which it would describe
    if entry.qualifier == COUNT and entry.quantity == "index":  # a rate in numbers, and not a sample size
        return parent is None or bool((entry.single % 1 > 0).any())
    if entry.word not in AMBIGUOUS:
        return False
    own_words = set(words(entry.fleet))
    siblings = [words(other.full_fleet) for other in plain if own_words < set(words(other.full_fleet))]
    areas = [word for fleet in siblings for word in fleet if word not in own_words and says(COMPASS, word)]
    among_fleets = bool(plain) and parent is None and all(other.fleet for other in plain)
    if entry.qualifier == COUNT:
        norway = entry.word == "no" and among_fleets and not any(other.unit for other in plain)
        if norway and np.nansum(entry.values) > 10 * np.nansum([other.values for other in plain]):
            raise entry.unclear("'no' may name a fleet, or mark a number of fish", entry.quantity, "unused")
        return norway or (entry.word == "n" and ("s" in areas or "south" in areas))
    if parent is None and entry.fleet and words(entry.full_fleet)[-1] != entry.word:  # as in "high seas"
        return True

    south_east = entry.word == "se" and bool(areas)
    if entry.quantity != "index":
        beside_norway = not plain and any(other.word == "no" for other in others)
        if (among_fleets or beside_norway) and not south_east:
            why = f"{entry.word!r} may name a fleet, or mark an error"
            raise entry.unclear(why, entry.quantity, "unused")
        return south_east or all(other.qualifier in ERRORS for other in others)

    has_errors = any(other.qualifier and other.fleet == entry.full_fleet for other in others)
    if south_east:
        doubtful = parent is not None or len(areas) == 1
    elif parent:
        doubtful = entry.word == "std" and bool(np.nansum(entry.single) > 0.6 * np.nansum(parent.single))
    else:  # the code of a country, unless it is one of two bounds
        code = among_fleets and len(entry.full_fleet) == 2 and all(own.qualifier != "upper" for own in others)
        doubtful = code and not has_errors and any(is_too_large_for_errors(entry, index) for index in plain)
    if doubtful:
        raise entry.unclear(f"{entry.word!r} may name an index of its own, or mark an error", "index", "se")
    describes_none = not plain and all(other.word != "std" for other in others)
    return parent is None and (has_errors or south_east or entry.word == "std" or describes_none)
