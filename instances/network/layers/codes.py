"""`--codes ROLE:VALUE=MEANING,...`: the user says what the values in a street layer mean."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from mptsp_graph.instances.network import rules
from mptsp_graph.instances.network.layers import layouts
from mptsp_graph.instances.network.layers.cells import meaning_of
from mptsp_graph.instances.network.layers.option_text import one_line
from mptsp_graph.parsing.cells import BLANKS
from mptsp_graph.runtime.errors import InputError, listing, unknown_name_error
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

CodesInput: TypeAlias = str | Sequence[str] | Mapping[str, Mapping[Any, Any]]

_TO_FILL_IN = "?"
_EXAMPLE = "class:Treppe=steps,Kreisstraße=secondary"
# No meaning holds a comma or an equals sign, so a value needs quotes only if it holds both.
_PAIR = re.compile(
    r"""\s*(?:"(?P<quoted>(?:[^"]|"")*)"\s*|(?P<bare>.*?))=(?P<meaning>[^=,]*)(?:,\s*|\Z)""",
    re.DOTALL,
)


@dataclass(frozen=True)
class CodedRole:
    """A role that `--codes` can explain.

    `column_role` is its key in `NETWORK_ROLES`. `meanings` maps patterns of what the user may
    write to OpenStreetMap's tags, or to a level. `choices` lists the main ones for messages.
    """

    name: str
    column_role: str
    meanings: Mapping[str, str]
    choices: str


CLASS = CodedRole(
    "class",
    "class",
    {
        **{name.replace("_", "[_ ]"): name for name in (*rules.HIGHWAYS, *sorted(rules.NOT_ROADS))},
        **layouts.CLASS_WORDS,
        "ferry": "none route=ferry motorcar=yes",
        "private": layouts.PRIVATE_ROAD,
        "none|closed": "none",
    },
    "motorway, trunk, primary, secondary, tertiary (each also with _link), residential, service, "
    "living_street, private, ferry, track, pedestrian, footway, cycleway, steps or none (no road)",
)
DIRECTION = CodedRole(
    "direction",
    "oneway",
    {pattern: tags for pattern, tags in layouts.DIRECTION_WORDS.items() if tags},
    "forward (as the line is drawn), backward, both or closed",
)
ACCESS = CodedRole(
    "access",
    "access",
    {pattern: tags for pattern, tags in layouts.ACCESS_WORDS.items() if tags},
    "yes, no or destination (only to reach a stop)",
)
LEVEL = CodedRole(
    "level",
    "level",
    {"ground": "0", "bridge": "1", "tunnel": "-1", **{str(n): str(n) for n in range(-99, 100)}},
    "ground, bridge, tunnel or a whole number (0 is the ground)",
)
CODED_ROLES = (CLASS, DIRECTION, ACCESS, LEVEL)


class Codes:
    """The meanings that the user gave to a layer's values, for each role.

    Parameters
    ----------
    given
        `"class:Treppe=steps,Weg=path"`, a list of such texts, or `{"class": {"Treppe": "steps"}}`.
    """

    def __init__(self, given: CodesInput | None = None) -> None:
        self._meanings: dict[str, dict[str, str]] = {}
        self.were_applied = False
        for role, value, word in _entries(given):
            meaning = _meaning(role, value, word)
            if self._meanings.setdefault(role.name, {}).setdefault(value, meaning) != meaning:
                raise InputError(
                    f"The {role.name} value {value!r} is given two meanings. Keep one."
                )

    def __bool__(self) -> bool:
        return bool(self._meanings)

    def values(self, role: CodedRole) -> list[str]:
        """The values that were given a meaning for a role."""
        return list(self._meanings.get(role.name, {}))

    def decode(self, role: CodedRole, texts: pd.Series) -> pd.Series:
        """The meaning of each cell, or NA where the user gave none.

        A value matches in any letter case and with or without accents, unless two values that
        differ only so were given different meanings.
        """
        exact = self._meanings.get(role.name, {})
        by_key: dict[str, str | None] = {}
        for value, meaning in exact.items():
            key = match_key(value)
            by_key[key] = meaning if by_key.get(key, meaning) == meaning else None
        decoded = {
            text: exact.get(one_line(text), by_key.get(match_key(text))) for text in texts.unique()
        }
        return texts.map(decoded).astype("string")

    def refuse_unapplied(self) -> None:
        """Call this once the network is open: only a layer has values to explain."""
        if self and not self.were_applied:
            raise InputError(
                f"{option('codes')} is for a network that is a layer of lines. OpenStreetMap data "
                "and graphs are read by their tags, so leave it out."
            )


def match_key(text: str) -> str:
    """What a value and a cell must share to match: `Straße` is `STRASSE`, and `01` is `1.0`."""
    letters = unicodedata.normalize("NFKD", one_line(text).casefold())
    key = re.sub("[\u0300-\u036f]", "", letters).replace("\u2019", "'")
    if number := re.fullmatch(r"(-?)0*(\d+)(?:[.,]0{1,2}|\.0+)?", key):
        return number[1] + number[2]
    return "" if key in BLANKS and key != "-" else key


def codes_option(role: CodedRole, values: Iterable[str]) -> str:
    """Write a `--codes` option for these values, with a `?` for each meaning to fill in."""
    pairs = []
    for value in dict.fromkeys(map(one_line, values)):
        if "=" in value or value.startswith(('"', ",")):
            value = '"' + value.replace('"', '""') + '"'
        pairs.append(f"{value}={_TO_FILL_IN}")
    return option("codes", f"{role.name}:{','.join(pairs)}")


def _entries(given: CodesInput | None) -> Iterator[tuple[CodedRole, str, str]]:
    """Yield the role, the value and the user's word for its meaning, from any accepted form."""
    if isinstance(given, str):
        yield from _parse(given)
    elif isinstance(given, list | tuple):
        for part in given:
            yield from _entries(part)
    elif isinstance(given, Mapping) and all(isinstance(one, Mapping) for one in given.values()):
        for name, meanings in given.items():
            role = _role_named(str(name))
            for value, word in meanings.items():
                yield role, "" if value is None else one_line(str(value)), str(word)
    elif given is not None:
        raise InputError(
            f"codes cannot be {given!r}. Give text like 'class:Treppe=steps', a list of such "
            "texts, or a dict like {'class': {'Treppe': 'steps'}}."
        )


def _parse(text: str) -> Iterator[tuple[CodedRole, str, str]]:
    example = f"Write it like {option('codes', _EXAMPLE)}."
    name, colon, pairs = text.partition(":")
    if not colon or "=" in name or not pairs.strip():
        raise InputError(
            f"The codes {text!r} must be a role, a colon, and values with their meanings. {example}"
        )
    role, position = _role_named(name), 0
    while position < len(pairs):
        if not (pair := _PAIR.match(pairs, position)):
            raise InputError(
                f"{option('codes')} gives no meaning for {pairs[position:]!r}. {example}"
            )
        value = pair["bare"] if pair["quoted"] is None else pair["quoted"].replace('""', '"')
        yield role, one_line(value), pair["meaning"]
        position = pair.end()


def _role_named(name: str) -> CodedRole:
    word = normalized_name(name).removeprefix("network_")
    word = layouts.NETWORK_ROLES.aliases.get(word, word)
    for role in CODED_ROLES:
        if word == role.column_role:
            return role
    raise unknown_name_error("role for codes", name.strip(), (role.name for role in CODED_ROLES))


def _meaning(role: CodedRole, value: str, word: str) -> str:
    word = word.strip()
    if word in ("", _TO_FILL_IN):
        raise InputError(
            f"{option('codes')} gives no meaning for the {role.name} value {value!r}. "
            f"After its =, write {role.choices}."
        )
    spelled = re.sub(r"^\+|\.0+$", "", word.lower())
    if (meaning := meaning_of(spelled, role.meanings)) is not None:
        return meaning
    others = [other.name for other in CODED_ROLES if meaning_of(spelled, other.meanings)]
    hint = f" It is a meaning for {listing(others)}, and each role's codes are given apart."
    raise InputError(
        f"Unknown meaning {word!r} for the {role.name} value {value!r}. Choose from "
        f"{role.choices}.{hint if others else ''}"
    )
