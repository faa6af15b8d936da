"""Route one vehicle through uncertain traffic: the stochastic multi-path TSP.

The names in `__all__` are the public interface. Each is imported when first used.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# In a clone, `instances`, `surrogates` and `cli` lie beside this folder instead of inside it.
_clone = Path(__file__).parent.parent
if not Path(__file__).with_name("instances").is_dir() and (_clone / "setup.cfg").is_file():
    __path__.append(str(_clone))

_NAMES_BY_MODULE = {
    "batch": ["solve_many"],
    "errors": [
        "InputError",
        "MptspError",
        "NoTourError",
        "OutputError",
        "SolverError",
        "TooLargeError",
    ],
    "evaluation": ["Evaluation", "evaluate"],
    "export.figure": ["plot_plan"],
    "export.formats": ["export_plan"],
    "export.layers": ["alternatives_to_gdf", "plan_to_gdfs"],
    "export.tradeoff_figure": ["plot_tradeoff"],
    "information": ["information_values"],
    "instances.formats": ["read_instance", "write_instance"],
    "instances.generator": ["generate_instance"],
    "instances.streets.build": ["build_instance"],
    "plan": ["Plan"],
    "plan_file": ["read_plan"],
    "planning": ["solve"],
    "scenarios": ["expand_scenarios", "select_scenarios", "split_scenarios"],
    "surrogates.base": ["Surrogate"],
    "surrogates.comparison": ["compare"],
    "surrogates.registry": ["load_surrogate", "register_surrogate", "train_surrogate"],
    "surrogates.study.runner": ["run_study"],
    "tradeoffs": ["tradeoff"],
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
__all__ = sorted(_MODULE_OF)  # noqa: PLE0605


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
