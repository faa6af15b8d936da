from .evaluation.evaluate import evaluate
from .evaluation.evaluation import Evaluation
from .evaluation.plan import Plan
from .evaluation.plan_file import read_plan
from .export.figures.plan import plot_plan
from .export.figures.tradeoff import plot_tradeoff
from .export.formats import export_plan
from .export.layers.frames import alternatives_to_gdf, plan_to_gdfs
from .export.traffic.files import export_traffic
from .instances.build import build_instance
from .instances.formats.instance_files import read_instance, write_instance
from .instances.generator import generate_instance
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
from .surrogates.plugin import register_surrogate
from .surrogates.registry import load_surrogate
from .surrogates.study.runner import run_study
from .surrogates.training import train_surrogate

__version__: str
__all__ = [
    "Evaluation",
    "InputError",
    "MptspError",
    "NoTourError",
    "OutputError",
    "Plan",
    "SolverError",
    "Surrogate",
    "TooLargeError",
    "alternatives_to_gdf",
    "build_instance",
    "compare",
    "evaluate",
    "expand_scenarios",
    "export_plan",
    "export_traffic",
    "generate_instance",
    "information_values",
    "load_surrogate",
    "match_traffic",
    "plan_to_gdfs",
    "plot_plan",
    "plot_tradeoff",
    "read_fleet",
    "read_instance",
    "read_plan",
    "register_surrogate",
    "run_study",
    "select_scenarios",
    "solve",
    "solve_many",
    "split_scenarios",
    "tradeoff",
    "train_surrogate",
    "write_instance",
]
