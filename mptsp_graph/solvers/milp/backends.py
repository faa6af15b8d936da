"""Choose between the MILP solvers HiGHS and Gurobi. Each is imported only when it is used."""

import math

from mptsp_graph.solvers.milp.model import Milp


def choose_solver(solver: str, size: float = math.inf) -> str:
    """Resolve `auto`: Gurobi if its licence admits `size` (default: any model), else HiGHS."""
    if solver != "auto":
        return solver
    try:
        from mptsp_graph.solvers.milp.gurobi import licence_allows
    except ImportError:
        return "highs"
    return "gurobi" if licence_allows(size) else "highs"


def new_model(solver: str) -> Milp:
    """Start an empty model on the given solver."""
    if choose_solver(solver) == "gurobi":
        from mptsp_graph.solvers.milp.gurobi import GurobiModel

        return GurobiModel()
    from mptsp_graph.solvers.milp.highs import HighsModel

    return HighsModel()
