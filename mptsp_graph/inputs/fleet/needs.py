"""Which vehicles may serve which stops."""

import re

import networkx as nx
import numpy as np

from mptsp_graph.inputs.stop_columns import require_column
from mptsp_graph.parsing.cells import cell_text
from mptsp_graph.runtime.aliases import Bools


def listed(cell: object) -> list[str]:
    """The entries of a cell of skills or needs, in lower case."""
    if isinstance(cell, list | tuple | set | frozenset):
        return [entry for part in cell for entry in listed(part)]
    return [comparable_name(part) for part in re.split(r"[,;|]", cell_text(cell)) if part.strip()]


def comparable_name(name: object) -> str:
    """A vehicle's name as it is matched: in any letter case and spacing, and 007 as 7."""
    words = " ".join(cell_text(name).casefold().split()) or str(name)
    return re.sub(r"^0*(\d+)(?:\.0+)?$", r"\1", words)


def who_serves(
    G: nx.MultiDiGraph, needs: str | None, names: list[tuple[str, str]], skills: list[object]
) -> Bools:
    """Vehicles × stops: whether each vehicle may serve each stop.

    It must have every skill that the stop lists, and be one of the vehicles that the stop names, if
    any. Each vehicle has a cell of `skills` and two `names`: such as `Cool 2`, and its row's `Cool`.
    """
    serves = np.ones((len(names), len(G)), dtype=bool)
    if needs is None:
        return serves
    called, able = (
        _holders([set(map(comparable_name, pair)) for pair in names]),
        _holders([_skills(cell) for cell in skills]),
    )
    nobody = np.zeros(len(names), dtype=bool)
    for stop, (_, cell) in enumerate(G.nodes(data=require_column(G, needs, "--needs"))):
        words = [
            word
            for entry in listed(cell)
            for word in ([entry] if entry in called or entry in able else entry.split())
        ]
        if named := [called[word] for word in words if word in called and word not in able]:
            serves[:, stop] = np.any(named, axis=0)
        for word in words:
            if word in able or word not in called:
                serves[:, stop] &= able.get(word, nobody)
    return serves


def _skills(cell: object) -> set[str]:
    """The skills in a cell. Spaces separate them too, if the cell has no other separator."""
    entries = listed(cell)
    return {*entries, *(entries[0].split() if len(entries) == 1 else [])}


def _holders(words: list[set[str]]) -> dict[str, Bools]:
    """For each word in any vehicle's set of words, which vehicles have it."""
    return {
        word: np.array([word in of_vehicle for of_vehicle in words]) for word in set().union(*words)
    }
