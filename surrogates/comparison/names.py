"""The names of the methods in a comparison, and what each name means."""

from typing import NamedTuple

from mptsp_graph.planning.advice import SERVICE_NOISE
from mptsp_graph.runtime.option_names import option
from mptsp_graph.solvers.solution import parse_padding

DEFAULT = "exact"
# The default method, planned as if fixed service times varied by `SERVICE_NOISE`.
NOISE_BASELINE = "exact+noise"

_DESCRIPTIONS = {
    DEFAULT: "the default method, which optimises on the training scenarios",
    NOISE_BASELINE: f"the default, planned as if service times varied by {SERVICE_NOISE:.0%}",
    "search": "the default's heuristic search, without a proof",
    "de": "the paper's deterministic equivalent, one MILP of all training scenarios",
    "da": "a plan on average travel times, as most routers make",
    "distance": "the shortest tour, which ignores travel times",
    "ffnn": "the paper's feed-forward neural network",
    "gnn": "a graph neural network, trained across cities",
    "gnn-tours": "a graph neural network, trained on this instance's tours",
    "linear": "a linear regression on the tour's legs, as a control",
}


class PaddedMethod(NamedTuple):
    """A method, and the share by which it lengthens average times."""

    method: str
    padding: float


def split_padding(method: str) -> PaddedMethod:
    """Read `da+10%` as a method and its padding. Any other name has a padding of 0."""
    if method.startswith("da+"):
        return PaddedMethod("da", parse_padding(method.removeprefix("da+")))
    return PaddedMethod(method, 0.0)


def describe(method: str) -> str:
    """Say in a few words what a method is."""
    if padding := split_padding(method).padding:
        return f"a plan on average times, lengthened by {100 * padding:g}%"
    return _DESCRIPTIONS.get(method, "a custom surrogate")


def as_given_to_solve(method: str) -> str:
    """Name a method as `solve` takes it, where padding and noise are options."""
    if method == NOISE_BASELINE:
        return f"{DEFAULT} with {option('service_spread', f'{SERVICE_NOISE:.0%}')}"
    if padding := split_padding(method).padding:
        return f"da with {option('padding', f'{100 * padding:g}%')}"
    return method


def joined(names: list[str], conjunction: str = "and") -> str:
    """Join names as "a, b and c"."""
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} {conjunction} {names[-1]}"
