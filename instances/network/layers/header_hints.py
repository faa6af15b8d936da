"""What the name of a street layer's column suggests, in several languages.

A hint only ranks the columns that a warning offers, or breaks a tie between columns that hold the
values of `--codes`. No value is ever given a meaning because of one. The patterns are matched
against plain headers: lower case, without accents, and perhaps cut to a shapefile's ten letters.
"""

import re
from collections.abc import Sequence

from mptsp_graph.runtime.names import normalized_name

# For each role, a pattern for strong hints and one for weak hints.
_HINTS = {
    "class": (
        r"(road|rd|func[a-z]*|street|route)_?(cl|typ)|^(cfcc|frc|fow|fcc|highway|clazz)$|^nature$"
        r"|objekt_?art|(strassen|wege?)_?(art|typ|kl|kat)|wegtype|tipo_?(de_)?(via|strad)|^clase$",
        r"class|clas[ea]|klass|[ck]ateg|typ|tipo|natur|kind|genre|(^|_)art$|soort|rodzaj|luokka"
        r"|hierarch|jerarq|importan|widmung|railway",
    ),
    "direction": (
        r"one_?way|two_?way|(traf|trav|flow|driv)[a-z]*_?dir|dir[a-z]*_?(of_)?(tra|flow)"
        r"|^(traffic_)?flow$|^sens($|_de_ci|_circ|_uniq)|sentido|senso|einbahn|fahrt?richt|rijricht",
        r"(^|_)(sens|dir)(_|$)|direc[ct]|direzi|richtu|richti|retning|riktning|kierun|suunta|smer",
    ),
    "access": (
        r"acces+o?_?(v|car|auto|motor)|drive?able|^ar_auto$|^(autos?|cars?|vehicles)$"
        r"|(auto|car|veh)[a-z]*_(allow|ok)|befahrbar|zufahrt",
        r"acces|zugang|toegang|adgang|dostep",
    ),
    "level": (
        r"^pos(ition)?_(sol|p$|par_rap)|^(z_?)?(level|lvl|niveau|nivel|livello|ebene|poziom)$",
        r"(^|_)(niveau|nivel|livello|ebene)(_|$)|hoogteniv|situacion",
    ),
}
# Rules for walkers and cyclists do not govern a vehicle.
_FOR_OTHERS = r"piet|(^|_)ped(_|$|est)|peaton|fuss|cycl|bike|bici|fiets|(^|_)rad"
# Columns that often have few values, and never give the class or the direction.
_UNRELATED = (
    r"name|(^|_)nom|naam|(^|_)f?id(_|$)|guid|lanes|surface|width|leng|zip|post|city|count[ry]"
    r"|state|muni|addr|date|source|version|^st_|rttyp|priority|theme|^(x|y)\d?$|^key$|^ref$"
)
_START_AND_END_WORDS = (
    *(("from", "to"), ("begin", "end"), ("beg", "end"), ("start", "end"), ("f", "t")),
)


def strength(role: str, column: str) -> int:
    """How strongly a column's name suggests a role of `--codes`: 0, 1 or 2."""
    header = normalized_name(column)
    strong, weak = _HINTS[role]
    if re.search(_FOR_OTHERS, header):
        return 0
    if re.search(strong, header):
        return 2
    return 1 if re.search(weak, header) and not is_unrelated(column) else 0


def is_unrelated(column: str) -> bool:
    """Whether a column's name shows that it holds something else, such as names or lanes."""
    return bool(re.search(f"{_UNRELATED}|{_FOR_OTHERS}", normalized_name(column)))


def start_and_end(starts: Sequence[str], columns: Sequence[str]) -> tuple[str, str | None]:
    """Find a pair such as `BEG_NODE` and `END_NODE`. The end is None if no start has a partner."""
    by_header = {normalized_name(column): column for column in columns}
    for start in starts:
        for first, last in _START_AND_END_WORDS:
            partner = re.sub(f"^{first}|{first}$", last, normalized_name(start), count=1)
            if partner != normalized_name(start) and partner in by_header:
                return start, by_header[partner]
    return starts[0], None
