"""`mptsp train`: train a surrogate, and save it."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import mptsp_graph as mp
from mptsp_graph.cli.flags import Flags
from mptsp_graph.cli.input_files import files_among, read_inputs
from mptsp_graph.cli.output import report_written, show, show_json
from mptsp_graph.cli.parameters import (
    JsonFlag,
    Keywords,
    ReadingFlags,
    TrainingFlags,
    WorkdayFlags,
    output_flag,
)
from mptsp_graph.options.learning import SurrogateName
from mptsp_graph.options.search import ScenarioSample, Seed
from mptsp_graph.runtime.errors import counted
from mptsp_graph.runtime.files import check_writable
from mptsp_graph.runtime.outputs import protect_inputs


def train(
    instances: Annotated[list[Path], Argument(help="One instance. gnn takes any number.")],
    *,
    output: Annotated[Path, output_flag("The model file to write.")],
    settings: Annotated[Keywords, Flags(SurrogateName, ScenarioSample, Seed, section="")],
    training: TrainingFlags,
    workday: WorkdayFlags,
    as_json: JsonFlag = False,
    reading: ReadingFlags,
) -> None:
    """Train a surrogate, or update one, for `solve --model`.

    mptsp train city.mptsp --surrogate gnn -o city.model
    """
    protect_inputs([output], *instances, *files_among(workday | training))
    check_writable(output)
    graphs, workday, _ = read_inputs(instances, reading, workday)
    keywords = workday | settings
    if training:
        keywords["options"] = training
    if "model" in training and "surrogate" not in settings:
        keywords["surrogate"] = mp.load_surrogate(training["model"]).name
    model = mp.train_surrogate(graphs, **keywords)
    model.save(output)

    epochs = len(model.history)
    if as_json:
        show_json({"surrogate": model.name, "epochs": epochs})
    elif epochs:
        show(f"Trained {model.name} for {counted(epochs, 'epoch')}.")
    else:
        show(f"Trained {model.name}.")
    report_written([output])
