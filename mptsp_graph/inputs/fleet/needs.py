"""Match the stops' needs to the vehicles' skills and names, to find who may serve each stop.

A stop's *needs* are the skills, or the particular vehicles, that it requires.
"""

import re
from collections.abc import Container
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from mptsp_graph.inputs.stop_columns import require_columns
from mptsp_graph.parsing.cells import cell_text, comparable_name
from mptsp_graph.runtime.aliases import Bools, StopId


class VehicleName(NamedTuple):
    """A vehicle's name, such as `Cool 2`, and that of its row in the fleet's table, `Cool`."""

    vehicle: str
    row: str


def listed(cell: object) -> list[str]:
    """Return the entries of a cell of skills or needs, in lower case."""
    if isinstance(cell, list | tuple | set | frozenset):
        return [entry for part in cell for entry in listed(part)]
    return [comparable_name(part) for part in re.split(r"[,;|]", cell_text(cell)) if part.strip()]


def describe_needs(G: nx.MultiDiGraph, needs: str | None, stop: StopId) -> str:
    """Return a stop's needs from all the columns, as they are written there."""
    texts = (cell_text(G.nodes[stop].get(column)) for column in _columns(G, needs))
    return ", ".join(text for text in texts if text)


def who_serves(
    G: nx.MultiDiGraph, needs: str | None, names: list[VehicleName], skills: list[object]
) -> Bools:
    """Return whether each vehicle may serve each stop, as vehicles × stops.

    A vehicle must satisfy the stop's cell in every column of `needs`: it must have each skill in
    the cell, and be one of the vehicles that the cell names, if any. `skills` has each vehicle's
    cell of the fleet's table.
    """
    serves = np.ones((len(names), len(G)), dtype=bool)
    if needs is None:
        return serves
    has_name = _vehicles_by_word([set(map(comparable_name, name)) for name in names])
    has_skill = _vehicles_by_word([_skills(cell) for cell in skills])
    nobody = np.zeros(len(names), dtype=bool)
    for column in _columns(G, needs):
        for stop, (_, cell) in enumerate(G.nodes(data=column)):
            named = []
            for entry in _needs_in(cell, has_name):
                # An unknown entry may be several, with only spaces between them.
                for word in [entry] if entry in has_name or entry in has_skill else entry.split():
                    if word in has_name and word not in has_skill:
                        named.append(has_name[word])
                    else:
                        serves[:, stop] &= has_skill.get(word, nobody)
            if named:
                serves[:, stop] &= np.any(named, axis=0)
    return serves


def _needs_in(cell: object, names: Container[str]) -> list[str]:
    """As `listed`, but a vehicle's name that holds a comma, such as `Smith, J`, stays whole."""
    if isinstance(cell, list | tuple | set | frozenset):
        return [entry for part in cell for entry in _needs_in(part, names)]
    entries = []
    for part in filter(str.strip, re.split(r"[;|]", cell_text(cell))):
        name = comparable_name(part)
        entries += [name] if name in names else listed(part)
    return entries


def _columns(G: nx.MultiDiGraph, needs: str | None) -> list[Any]:
    return [column for column in require_columns(G, needs, "needs") if column is not None]


def _skills(cell: object) -> set[str]:
    """The skills in a cell. Spaces separate them too, if the cell has no other separator."""
    entries = listed(cell)
    return {*entries, *entries[0].split()} if len(entries) == 1 else set(entries)


def _vehicles_by_word(words: list[set[str]]) -> dict[str, Bools]:
    """For each word in any vehicle's set of words, which vehicles have it."""
    return {
        word: np.array([word in of_vehicle for of_vehicle in words]) for word in set().union(*words)
    }
