"""The options of `solve` that choose the method, its time and the scenarios that it plans on."""

from typing import Annotated

from mptsp_graph.options.declaration import Option

SEARCH = "The search"
PARALLEL = "Many at once"

Method = Annotated[
    str,
    Option(
        name="method",
        help="exact, search, de, da or distance, or a surrogate: ffnn, gnn, gnn-tours or linear.",
        default="exact",
        section=SEARCH,
    ),
]
Solver = Annotated[
    str,
    Option(
        name="solver",
        help="The MILP solver: highs, gurobi, or auto, which takes Gurobi only where its licence "
        "allows.",
        default="auto",
        section=SEARCH,
    ),
]
ScenarioSample = Annotated[
    int | None,
    Option(
        name="scenarios",
        help="Use only a random sample of this many scenarios.",
        example=50,
        flag_type=int,
        section=SEARCH,
    ),
]
Holdout = Annotated[
    float | str | None,
    Option(
        name="holdout",
        help="Keep this share of the scenarios out of planning, chosen at random, and report how "
        "the plan does on them.",
        example=0.3,
        flag_type=float,
        section=SEARCH,
    ),
]
HoldoutLast = Annotated[
    str | float | None,
    Option(
        name="holdout_last",
        help="Keep this share of the scenarios out of planning, taking the latest days, and report "
        "how the plan does on them. It is a harder test than a random split.",
        example="30%",
        section=SEARCH,
    ),
]
TimeLimit = Annotated[
    float | None,
    Option(
        name="time_limit",
        help="The most seconds to search. The best result so far is then returned.",
        python_help="None sets no limit.",
        default=30,
        flag_type=float,
        section=SEARCH,
    ),
]
Seed = Annotated[
    int,
    Option(
        name="seed",
        help="The seed of every random choice.",
        default=0,
        flag_type=int,
        section=SEARCH,
    ),
]
Padding = Annotated[
    str | float | None,
    Option(
        name="padding",
        help="For the method da: lengthen the average travel times by this share, and service "
        "times too where they vary.",
        example="10%",
        section=SEARCH,
    ),
]
SOLVE = (Method, Solver, ScenarioSample, Holdout, HoldoutLast, TimeLimit, Seed, Padding)

Workers = Annotated[
    int | None,
    Option(
        name="workers",
        help="The number of local processes. The default is one for each core.",
        python_help="A script that starts processes needs the usual `if "
        '__name__ == "__main__":` guard.',
        flag_type=int,
        section=PARALLEL,
    ),
]
Scheduler = Annotated[
    str | None,
    Option(
        name="scheduler",
        help="The address of a Dask scheduler, to use in place of local processes.",
        example="tcp://HOST:8786",
        section=PARALLEL,
    ),
]
