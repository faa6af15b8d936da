"""Read the columns of a layer of streets as OpenStreetMap tags, so that one set of rules serves.

Each column is first read as a "statement" about each line: tags separated by spaces, in which a
bare word is the `highway` tag, as in `service access=destination`.
"""

import logging
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

import pandas as pd

from mptsp_graph.instances.network import rules
from mptsp_graph.instances.network.layers import layouts
from mptsp_graph.instances.network.layers.advice import codes_advice
from mptsp_graph.instances.network.layers.cells import (
    codes_in,
    commonest_values,
    decoded,
    meanings,
)
from mptsp_graph.instances.network.layers.codes import ACCESS, CLASS, Codes
from mptsp_graph.instances.network.layers.line_directions import (
    holds_compass_points,
    line_directions,
)
from mptsp_graph.instances.network.tags import is_driving_tag
from mptsp_graph.parsing.numbers import parse_number
from mptsp_graph.parsing.tables.roles import FoundColumns
from mptsp_graph.runtime.errors import InputError, counted, listing
from mptsp_graph.runtime.names import normalized_name
from mptsp_graph.runtime.option_names import option

logger = logging.getLogger(__name__)

_YES_OR_NO = {layouts.YES: "yes", layouts.NO: "no"}
_FLAGS = ("bridge", "tunnel", "access", rules.HEAVY_MODE, *rules.VEHICLE_MODES)
_OSM_CLASSES = {name: name for name in (*rules.HIGHWAYS, *rules.NOT_ROADS)}
# OpenStreetMap's usual values of `access` that close a road, besides no and private.
_OSM_CLOSURES = "agricultural|forestry|emergency|military|official|bus|psv|taxi|residents|.*;.*"


def line_tags(found: FoundColumns, codes: Codes) -> list[dict[str, str]]:
    """The tags of each line.

    A guessed column whose values are not understood loses its role in `found`, and is reported
    later with the other unread columns.
    """
    table = found.table
    tags = pd.DataFrame(
        {name.lower(): table.texts(name) for name in table.frame if is_driving_tag(name.lower())}
        | {role: table.texts(found[role]) for role in ("maxheight", "maxweight") if role in found},
        index=table.frame.index,
    ).drop(columns=["highway", "oneway", *_overridden_tags(found)], errors="ignore")
    for name in tags.columns.intersection(_FLAGS):
        tags[name] = decoded(tags[name].str.lower().str.removesuffix(".0"), _YES_OR_NO)
    if "access" in tags:
        _warn_of_unknown_access_tags(found)
    # GDAL gathers the rarer tags of an OpenStreetMap file in one column.
    other_tags_by_line = (
        table.texts(column) if (column := table.find(["other_tags"])) else [""] * len(tags)
    )
    by_column = [statements.fillna("").tolist() for statements in _statements(found, codes)]
    return [
        dict(re.findall(r'"([^"]*)"=>"([^"]*)"', other_tags))
        | {name: value for name, value in cells.items() if isinstance(value, str) and value}
        | as_tags(statements)
        for cells, other_tags, statements in zip(
            tags.to_dict("records") or [{}] * len(tags),
            other_tags_by_line,
            zip(*by_column, strict=True),
            strict=True,
        )
    ]


def tag_columns(found: FoundColumns) -> list[str]:
    """The columns with no role that are read as tags, or that the layout knows to be unneeded."""
    names = [name for names in _layout_tags(found) for name in names.split()]
    if found.layout and "cost" in found:  # Such as `cost`, a length, beside `cost_s`.
        names += [
            *found.layout.columns.get("cost", ()),
            *found.layout.columns.get("reverse_cost", ()),
        ]
    return [
        *filter(None, (found.roles.column(found.table, name) for name in names)),
        *(
            name
            for name in found.table.frame
            if is_driving_tag(name.lower()) and name.lower() not in ("highway", "oneway")
        ),
    ]


@lru_cache(maxsize=2**12)
def as_tags(statements: tuple[str, ...]) -> dict[str, str]:
    """Merge statements into tags. A later one overrides an earlier one."""
    words = (word.rpartition("=") for word in " ".join(statements).split())
    return {name or "highway": value for name, _, value in words}


def with_ramp_class(tags: dict[str, str]) -> dict[str, str]:
    """Give a line that is marked as a ramp the class of one, such as `motorway_link`."""
    if layouts.RAMP_TAG in tags and (ramp := f"{tags.get('highway')}_link") in rules.ROAD_CLASSES:
        return tags | {"highway": ramp}
    return tags


def _overridden_tags(found: FoundColumns) -> list[str]:
    """The columns that are named like a tag, but which the user declined or gave another role."""
    names = list(found.declined)
    if "speed" in found.declined:
        names += ["maxspeed", "speed_kph"]
    return names + [found[role].lower() for role in ("class", "oneway", "access") if role in found]


def _layout_tags(found: FoundColumns) -> layouts.TagCodes:
    return found.layout.tags if isinstance(found.layout, layouts.StreetLayout) else {}


def _publishers_codes(found: FoundColumns, role: str) -> Mapping[str, str]:
    """The codes of a role's column, from the layout or else from the column's name."""
    for name, codes in layouts.CODES_BY_COLUMN.items():
        if found.roles.column(found.table, name) == found[role]:
            return {**found.codes(role), **codes}
    return found.codes(role)


def _statements(found: FoundColumns, codes: Codes) -> Iterator[pd.Series]:
    """Yield each column's statements about the lines. A later one overrides an earlier one."""
    table = found.table
    # Only OpenStreetMap's motorways are one-way without saying so.
    is_osm = normalized_name(found.get("class")) in ("highway", "fclass")
    yield pd.Series(
        "road" if is_osm or "class" not in found else f"road {layouts.BOTH}", table.frame.index
    )
    if "class" in found:
        yield _classes(found, codes)
    if "access" in found:
        yield _access(found, codes)
    if "closed" in found:
        yield _closures(found)
    for names, patterns in _layout_tags(found).items():
        columns = [found.roles.column(table, name) for name in names.split()]
        if all(columns):
            first, *others = (codes_in(table, str(column)) for column in columns)
            yield meanings(first.str.cat(others, sep=" ") if others else first, patterns)
    if codes.values(CLASS):  # The user's codes override the layout's other columns.
        yield codes.decode(CLASS, table.texts(found["class"]))
    if "oneway" in found and holds_compass_points(found, codes):
        del found.columns["oneway"]
    if "oneway" in found:
        yield line_directions(found, codes, _publishers_codes(found, "oneway"))


def _classes(found: FoundColumns, codes: Codes) -> pd.Series:
    """OpenStreetMap's classes keep their meaning. A class that nothing explains is NA."""
    table, column = found.table, found["class"]
    words = codes_in(table, column)
    is_blank = words.isin(["", "unknown"])
    words = words.map({word: normalized_name(word) for word in words.unique()})
    known = {**_publishers_codes(found, "class"), **layouts.CLASS_WORDS}
    classes = codes.decode(CLASS, table.texts(column))
    classes = classes.fillna(meanings(words, known)).fillna(meanings(words, _OSM_CLASSES))
    if classes.isna().all() and "class" not in found.named:
        del found.columns["class"]
        return classes
    if normalized_name(column) == "highway" and classes.notna().any():
        classes = classes.mask(classes.isna() & (words == ""), "none")  # Rivers and fences
    if (is_unread := classes.isna() & ~is_blank).any():
        logger.warning(
            "%s, column %s: the class %s is not understood, so %s driven as a street. %s",
            table.source,
            column,
            listing(map(repr, commonest_values(table, column, is_unread).index), 8),
            counted(is_unread.sum(), "line is", "lines are"),
            codes_advice(found, CLASS, column, is_unread),
        )
    if normalized_name(column) in ("tag_id", "class_id") and not codes.values(CLASS):
        _warn_if_made_for_cars(found, words)
    return classes


def _warn_if_made_for_cars(found: FoundColumns, ids: pd.Series) -> None:
    """osm2pgrouting's ids are ambiguous if their priority was deleted and none is above 117."""
    streets = {"113": "living_street", "114": "service", "117": "unclassified"}
    pairs = [f"{id_}={street}" for id_, street in streets.items() if (ids == id_).any()]
    has_only_car_ids = pd.Series([parse_number(id_) for id_ in ids.unique()]).max() <= 117
    if pairs and has_only_car_ids and not found.table.find(["priority"]):
        logger.warning(
            "%s, column %s: read as in osm2pgrouting's mapconfig.xml, where 113, 114 and 117 are "
            "tracks and paths. If the layer was made with mapconfig_for_cars.xml, add:\n  %s",
            found.table.source,
            found["class"],
            option("codes", f"class:{','.join(pairs)}"),
        )


def _access(found: FoundColumns, codes: Codes) -> pd.Series:
    """Read the column of access. An unknown value is an error if the user chose the column."""
    table, column = found.table, found["access"]
    by_user = codes.decode(ACCESS, table.texts(column))
    cells = codes_in(table, column)
    usual = meanings(cells, layouts.ACCESS_WORDS)
    if ((usual != by_user) & (usual != "")).any():  # If 0 means open, then 1 does not.
        usual = usual.where(cells == "")
    access = by_user.fillna(usual)
    if access.notna().all():
        return access
    if "access" not in found.named and not codes.values(ACCESS):
        del found.columns["access"]
        return pd.Series("", table.frame.index)
    values = commonest_values(table, column, access.isna()).index
    raise InputError(
        f"{table.source}, line {access.isna().idxmax()}, column {column}: it is not known whether "
        f"a line with {listing(map(repr, values), 8)} may be driven. "
        f"{codes_advice(found, ACCESS, column, by_user.isna())}"
    )


def _closures(found: FoundColumns) -> pd.Series:
    """Read the column of closures. An unknown value is an error if the user chose the column."""
    table, column = found.table, found["closed"]
    closures = meanings(codes_in(table, column), layouts.CLOSED_WORDS)
    if closures.notna().all():
        return closures
    if "closed" not in found.named:
        del found.columns["closed"]
        return pd.Series("", table.frame.index)
    values = commonest_values(table, column, closures.isna()).index
    raise InputError(
        f"{table.source}, line {closures.isna().idxmax()}, column {column}: "
        f"{listing(map(repr, values), 8)} is not yes or no. Leave out the option that names it as "
        f"closed. {codes_advice(found, ACCESS, column)}"
    )


def _warn_of_unknown_access_tags(found: FoundColumns) -> None:
    """As in OpenStreetMap, an unknown value in a column called `access` closes its line."""
    table = found.table
    column = next(name for name in table.frame if name.lower() == "access")
    known = {**layouts.ACCESS_WORDS, "|".join([*rules.ACCESS_VALUES, _OSM_CLOSURES]): ""}
    is_unknown = meanings(codes_in(table, column), known).isna()
    if is_unknown.any() and "access" not in found:
        logger.warning(
            "%s, column %s: %s is not understood, so %s closed. %s",
            table.source,
            column,
            listing(map(repr, commonest_values(table, column, is_unknown).index), 8),
            counted(is_unknown.sum(), "line is", "lines are"),
            codes_advice(found, ACCESS, column),
        )
