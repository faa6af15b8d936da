from .evaluation.evaluate import evaluate
from .evaluation.evaluation import Evaluation
from .evaluation.plan import Plan
from .evaluation.plan_file import read_plan
from .export.figures.instance import plot_instance
from .export.figures.plan import plot_plan
from .export.figures.tradeoff import plot_tradeoff
from .export.formats import export_plan
from .export.graphs.files import write_instance
from .export.graphs.frames import instance_to_gdfs
from .export.graphs.to_osmnx import to_osmnx
from .export.layers.frames import alternatives_to_gdf, plan_to_gdfs
from .export.traffic.files import export_traffic
from .instances.build import build_instance
from .instances.formats.instance_files import read_instance
from .instances.from_arrays import instance_from_arrays
from .instances.generator import generate_instance
from .instances.network_dataset.building import build_network
from .instances.network_dataset.dataset import Network
from .instances.network_dataset.file import read_network
from .instances.traffic.survey.matching import match_traffic
from .model.scenarios import expand_scenarios, select_scenarios, split_scenarios
from .options.fleet_table import read_fleet
from .planning.batch import solve_many
from .planning.information import information_values
from .planning.solving import solve
from .planning.tradeoffs import tradeoff
from .runtime.errors import (
    InputError,
    MptspError,
    NoTourError,
    OutputError,
    SolverError,
    TooLargeError,
)
from .surrogates.base import Surrogate
from .surrogates.comparison.compare import compare
from .surrogates.gnn.to_pyg import to_pyg
from .surrogates.plugin import register_surrogate
from .surrogates.registry import load_surrogate
from .surrogates.sampling import sample_tours
from .surrogates.study.runner import run_study
from .surrogates.torch_surrogate import TorchSurrogate
from .surrogates.training import train_surrogate

__version__: str
__all__ = [
    "Evaluation",
    "InputError",
    "MptspError",
    "Network",
    "NoTourError",
    "OutputError",
    "Plan",
    "SolverError",
    "Surrogate",
    "TooLargeError",
    "TorchSurrogate",
    "alternatives_to_gdf",
    "build_instance",
    "build_network",
    "compare",
    "evaluate",
    "expand_scenarios",
    "export_plan",
    "export_traffic",
    "generate_instance",
    "information_values",
    "instance_from_arrays",
    "instance_to_gdfs",
    "load_surrogate",
    "match_traffic",
    "plan_to_gdfs",
    "plot_instance",
    "plot_plan",
    "plot_tradeoff",
    "read_fleet",
    "read_instance",
    "read_network",
    "read_plan",
    "register_surrogate",
    "run_study",
    "sample_tours",
    "select_scenarios",
    "solve",
    "solve_many",
    "split_scenarios",
    "to_osmnx",
    "to_pyg",
    "tradeoff",
    "train_surrogate",
    "write_instance",
]
