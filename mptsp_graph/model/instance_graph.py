"""The class of the instances that this package makes: a `MultiDiGraph` with three kinds of dict.

NetworkX lets a subclass choose the dictionaries that hold attributes, and makes each copy, subgraph
and union with the class of the original. These dictionaries behave as plain ones, with some
additions:

- `PathDict` computes `travel_time` and `geometry` on request (see `derived_attributes`);
- `SettingsDict` notices when stops are renamed or instances are joined (see `graph_edits`);
- `StopDict` notices a move, and remembers its original, by which a renamed stop is recognised.

Nothing else requires the class: any `MultiDiGraph` with `travel_times` is an instance. Users'
pickles refer to `InstanceGraph` by module and name, so it must stay where it is.
"""

import logging
import weakref
from collections.abc import Mapping
from typing import Any

import networkx as nx

from mptsp_graph.model.derived_attributes import DERIVED, can_derive, derive
from mptsp_graph.model.graph_edits import prepare_to_join, rename_stops, warn_if_moved
from mptsp_graph.runtime.aliases import StopId

logger = logging.getLogger(__name__)


class _AttributeDict(dict[str, Any]):
    """A dictionary that becomes a plain one when it is pickled or deep-copied."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (), None, None, iter(self.items())


class PathDict(_AttributeDict):
    """An edge's attributes. `settings` are the attributes of its graph."""

    __slots__ = ("settings",)
    settings: Mapping[str, Any]

    def __missing__(self, name: str) -> Any:
        return derive(name, self, self.settings)

    def __contains__(self, name: object) -> bool:
        return dict.__contains__(self, name) or can_derive(name, self, self.settings)

    def get(self, name: str, default: Any = None, /) -> Any:
        """Return a stored or derived attribute, or else `default`."""
        return self[name] if name in DERIVED and name in self else dict.get(self, name, default)


class StopDict(_AttributeDict):
    """A node's attributes.

    `settings` are the attributes of its graph, and `original` is the dictionary that it is a copy
    of, if any.
    """

    __slots__ = ("original", "settings")

    def __init__(self, columns: Any = (), *, settings: Mapping[str, Any] | None = None) -> None:
        # The items come first, as in a dict: `dataclasses.asdict` calls `type(d)(items)`.
        super().__init__(columns)
        self.settings = {} if settings is None else settings
        self.original: StopDict | None = None

    def __setitem__(self, name: str, value: Any) -> None:
        self.update({name: value})

    def update(self, other: Any = (), /, **more: Any) -> None:
        """Update as a dict does, and warn if that moves the stop away from its travel times."""
        before = dict(self)
        super().update(other, **more)
        warn_if_moved(before, self, self.settings)

    def copy(self) -> "StopDict":
        """Return a shallow copy. `nx.relabel_nodes` stores this very object under the new id."""
        copied = StopDict(self, settings=self.settings)
        copied.original = self
        return copied


class SettingsDict(_AttributeDict):
    """A graph's attributes. `graph` is a weak reference, so that the graph can be freed."""

    __slots__ = ("graph",)
    graph: "weakref.ref[InstanceGraph]"

    def update(self, other: Any = (), /, **more: Any) -> None:
        """Update as a dict does. This is how NetworkX passes one graph's attributes to another."""
        G = self.graph()
        source = other.graph() if isinstance(other, SettingsDict) else None
        is_from_instance = source is not None or (isinstance(other, dict) and "street_map" in other)
        if G is None or not len(G) or other is self or not is_from_instance:
            super().update(other, **more)
        elif self:
            super().update(other | prepare_to_join(G, other), **more)
        else:
            super().update(other, **more)
            if source is not None and (new_ids := _new_ids(source, G)):
                rename_stops(self, new_ids)


class InstanceGraph(nx.MultiDiGraph):  # type: ignore[misc]
    """An instance that stays consistent under NetworkX's edits, and that osmnx can read."""

    _last_added: StopId | None = None
    # The id of the depot, from when that stop is removed until another is given the id.
    _removed_depot: StopId | None = None

    def __str__(self) -> str:
        return str(super().__str__()).replace(type(self).__name__, "MultiDiGraph", 1)

    def graph_attr_dict_factory(self) -> SettingsDict:
        """Make the dictionary of graph attributes."""
        settings = SettingsDict()
        settings.graph = weakref.ref(self)
        return settings

    def node_attr_dict_factory(self) -> StopDict:
        """Make the dictionary of one stop's attributes."""
        return StopDict(settings=self.graph)

    def edge_attr_dict_factory(self) -> PathDict:
        """Make the dictionary of one edge's attributes."""
        path = PathDict()
        path.settings = self.graph
        return path

    def to_directed_class(self) -> type[nx.MultiDiGraph]:
        """The class that `to_directed` returns."""
        return InstanceGraph

    def subgraph(self, nodes: Any) -> nx.MultiDiGraph:
        """Return a view of some stops. Unlike NetworkX's, it always keeps their order."""
        return nx.subgraph_view(self, filter_node=frozenset(self.nbunch_iter(nodes)).__contains__)

    def update(self, edges: Any = None, nodes: Any = None) -> None:
        """Add stops and paths. Another graph's attributes are taken first, as `nx.compose` does."""
        if isinstance(edges, nx.Graph) and nodes is None:
            self.graph.update(edges.graph)
            edges, nodes = edges.edges.data(), edges.nodes.data()
        super().update(edges, nodes)

    def remove_node(self, n: StopId) -> None:
        """Remove a stop and its paths.

        `nx.relabel_nodes(copy=False)` renames a stop by adding a twin and removing the original.
        """
        columns, twin = self._node.get(n, {}), self._last_added
        super().remove_node(n)
        self._last_added = None
        if twin in self and _is_twin(self._node[twin], columns):
            rename_stops(self.graph, {n: twin})
        elif n == self.graph.get("depot"):
            self._removed_depot = n

    def add_node(self, node_for_adding: StopId, **attr: Any) -> None:
        """Add a stop, and warn if it takes over the id of a depot that was removed."""
        super().add_node(node_for_adding, **attr)
        self._last_added = node_for_adding
        if node_for_adding == self._removed_depot == self.graph.get("depot"):
            self._removed_depot = None
            logger.warning(
                "The depot %r was removed or renamed, and the stop that has taken its id is now "
                "the depot. To choose another, set G.graph['depot'].",
                node_for_adding,
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore our kinds of dictionary, which pickling and deep copying make plain."""
        self.__dict__.update(state)
        if hasattr(self, "_graph"):  # A view has no dictionaries but those of its graph.
            self.graph = self._graph.graph
        elif not isinstance(self.graph, SettingsDict):
            self.graph = self.graph_attr_dict_factory()
            dict.update(self.graph, state["graph"])
            self._node.update(
                {
                    stop: StopDict(columns, settings=self.graph)
                    for stop, columns in self._node.items()
                }
            )
            for neighbours in self._succ.values():
                for parallel in neighbours.values():
                    for key, path in list(parallel.items()):
                        parallel[key] = self.edge_attr_dict_factory()
                        parallel[key].update(path)


def _is_twin(columns: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Whether one stop is a renamed copy of another. False if it has no coordinates."""
    is_alike = "x" in columns and columns.keys() == other.keys()
    return is_alike and all(value is other[name] for name, value in columns.items())


def _new_ids(source: InstanceGraph, renamed: InstanceGraph) -> dict[StopId, StopId]:
    """Map the ids in `source` to those in a graph that `nx.relabel_nodes` has just made of it."""
    old_ids = {id(columns): stop for stop, columns in source.nodes.items()}
    new_ids = {}
    for stop, columns in renamed.nodes.items():
        if isinstance(columns, StopDict) and id(columns.original) in old_ids:
            new_ids[old_ids[id(columns.original)]] = stop
            columns.original, columns.settings = None, renamed.graph
    return new_ids
