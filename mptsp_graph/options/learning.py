"""The options for training surrogates, comparing them, and running the paper's study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from mptsp_graph.options.declaration import Option, describe_keys
from mptsp_graph.options.search import HoldoutLast, Seed, Solver

SURROGATES = "Surrogates"

# Each of these is a separate flag. Python takes them together, as the keys of `options`.
Tours = Annotated[
    int,
    Option(
        name="tours",
        help="The number of sampled tours to learn from.",
        default=10000,
        flag_type=int,
        section=SURROGATES,
    ),
]
Layers = Annotated[
    tuple[int, ...],
    Option(
        name="layers",
        help="The widths of the FFNN's hidden layers.",
        default=(16, 16),
        item_type=int,
        section=SURROGATES,
    ),
]
Loss = Annotated[
    str,
    Option(
        name="loss", help="The training loss: mae, mse or mape.", default="mae", section=SURROGATES
    ),
]
BatchSize = Annotated[
    int,
    Option(
        name="batch_size",
        help="The number of tours in a training batch.",
        default=256,
        flag_type=int,
        section=SURROGATES,
    ),
]
Epochs = Annotated[
    int,
    Option(
        name="epochs",
        help="The most epochs to train for.",
        default=1000,
        flag_type=int,
        section=SURROGATES,
    ),
]
LearningRate = Annotated[
    float | None,
    Option(
        name="learning_rate",
        help="The learning rate that training starts with. It is halved when the loss stops "
        "falling. The default is 0.001, and for the GNNs 0.003.",
        flag_type=float,
        section=SURROGATES,
    ),
]
Refine = Annotated[
    bool,
    Option(
        name="refine",
        help="Go on training on tours near the surrogate's optimum.",
        flag_type=bool,
        section=SURROGATES,
    ),
]
Model = Annotated[
    Any,
    Option(
        name="model",
        help="A trained model or its file. Solving uses it as it is, and training starts from it.",
        flag_type=Path,
        section=SURROGATES,
    ),
]
TRAINING = (Tours, Layers, Loss, BatchSize, Epochs, LearningRate, Refine)

SurrogateOptions = Annotated[
    Mapping[str, Any] | None,
    Option(
        name="options",
        help="A surrogate's options. One that it does not use is refused.",
        python_help=describe_keys(*TRAINING, Model),
        example={"tours": 50000, "refine": True},
    ),
]
SurrogateName = Annotated[
    str,
    Option(
        name="surrogate",
        help="ffnn, gnn, gnn-tours or linear.",
        python_help="A name given to `register_surrogate` works too.",
        default="ffnn",
    ),
]

# `compare`
ComparedMethods = Annotated[
    Sequence[Any] | Mapping[str, Any] | None,
    Option(
        name="methods",
        help="The methods to compare, or the files of trained models. The default is those of "
        "ffnn, gnn and linear that can model the problem. The baselines exact, da and distance "
        "always run too. With time windows or shifts, padded average times such as da+10% replace "
        "distance, and exact+noise joins them if there are windows and service times are fixed.",
        python_help="A dict gives each a name of your choice. Its values are methods, trained "
        'models, their files, or settings such as `{"method": "ffnn", "layers": (8, 8)}`.',
        example=["ffnn", "gnn"],
        item_type=str,
        separator=",",
    ),
]
TrainingScenarios = Annotated[
    int | None,
    Option(
        name="scenarios",
        help="How many scenarios to train on. The default is half, or with {holdout_last} all the "
        "earlier days.",
        flag_type=int,
    ),
]
Repeats = Annotated[
    int,
    Option(
        name="repeats",
        help="How many splits of the scenarios to average over, which gives 95% confidence "
        "intervals. Their seeds count up from {seed}.",
        default=1,
        flag_type=int,
    ),
]
SolveTimeLimit = Annotated[
    float | None,
    Option(
        name="time_limit",
        help="The most seconds for each method's solve. Training is not limited.",
        default=30,
        flag_type=float,
    ),
]
COMPARE = (ComparedMethods, TrainingScenarios, HoldoutLast, Repeats, Solver, SolveTimeLimit, Seed)

# `run_study`
StudyMethods = Annotated[
    Sequence[str],
    Option(
        name="methods",
        help="The methods to set beside exact, da and distance.",
        default=("ffnn", "gnn"),
        item_type=str,
        separator=",",
    ),
]
StudySizes = Annotated[
    Sequence[int],
    Option(
        name="sizes",
        help="The numbers of scenarios to plan on.",
        default=(3, 10, 20, 40, 60, 80, 100),
        item_type=int,
        separator=",",
    ),
]
StudyTours = Annotated[
    Sequence[int],
    Option(
        name="tours",
        help="The sizes of the surrogates' training sets.",
        default=(10000,),
        item_type=int,
        separator=",",
    ),
]
Repetitions = Annotated[
    int,
    Option(
        name="repetitions",
        help="The number of independent runs of each method.",
        default=30,
        flag_type=int,
    ),
]
DeRepetitions = Annotated[
    int,
    Option(
        name="de_repetitions",
        help="The number of runs of the deterministic equivalent (de), which is included only to "
        "be timed.",
        default=1,
        flag_type=int,
    ),
]
StudyLayers = Annotated[
    Sequence[int] | None,
    Option(
        name="layers",
        help="The widths of the FFNN's hidden layers. By default the paper's grid search chooses "
        "them.",
        example=[16, 16],
        item_type=int,
    ),
]
StudyBatchSize = Annotated[
    int | None,
    Option(
        name="batch_size",
        help="The FFNN's batch size. By default the paper's grid search chooses it.",
        flag_type=int,
    ),
]
StudyTimeLimit = Annotated[
    float,
    Option(
        name="time_limit",
        help="The most seconds for each solve. The method de gets 20 times as long.",
        default=30,
        flag_type=float,
    ),
]
RUN_STUDY = (
    StudyMethods,
    StudySizes,
    StudyTours,
    Repetitions,
    DeRepetitions,
    StudyLayers,
    StudyBatchSize,
    Solver,
    StudyTimeLimit,
    Seed,
)
