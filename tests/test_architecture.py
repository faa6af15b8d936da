import ast
import subprocess
import sys
from configparser import ConfigParser
from pathlib import Path

import networkx as nx
import pytest

import mptsp_graph as mp

ROOT = Path(__file__).parents[1]
CORE = [
    "runtime",
    "parsing",
    "options",
    "model",
    "constraints",
    "inputs",
    "evaluation",
    "solvers",
    "export",
    "planning",
]
MAY_IMPORT = {layer: set(CORE[: rank + 1]) for rank, layer in enumerate(CORE)} | {
    "instances": {"runtime", "parsing", "options", "model", "instances"},
    # `write_instance` writes styled layers as well as the formats of `instances`.
    "export": {*CORE[: CORE.index("planning")], "instances"},
    "surrogates": {*CORE, "surrogates"},
}
STRING_IMPORTERS = {"import_module", "resolve_name", "__import__", "run_module", "module_from_spec"}
MAY_IMPORT_BY_STRING = {
    # Registries, which load a plugin only when it is used.
    "model.imputers",
    "surrogates.registry",
    # Discovers the modules of its subpackage `kinds`.
    "constraints.registry",
    # Looks for Numba's private classes, which a later version may lack.
    "runtime.numba_patches",
}


def source_files():
    for folder in ("mptsp_graph", "instances", "surrogates", "cli"):
        for file in (ROOT / folder).rglob("*.py"):
            parts = file.relative_to(ROOT).with_suffix("").parts
            name = ".".join(("mptsp_graph", *parts[folder == "mptsp_graph" :]))
            yield name.removesuffix(".__init__"), file


@pytest.fixture(scope="module")
def imports():
    """Our modules, each with an edge to those that it imports, inside functions too."""
    files, graph = dict(source_files()), nx.DiGraph()
    for module, file in files.items():
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file} has a relative import"
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                names = [name if name in files else node.module for name in inner]
            else:
                continue
            graph.add_edges_from((module, name) for name in names if name in files)
    return graph


def layer_of(module):
    return module.partition(".")[2].partition(".")[0]


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_each_layer_imports_only_those_below_it(imports, layer):
    edges = [(module, used) for module, used in imports.edges if layer_of(module) == layer]
    assert edges
    # The package's top level reaches every layer, so only the command line may import it.
    assert [edge for edge in edges if layer_of(edge[1]) not in MAY_IMPORT[layer]] == []


def imports_by_string(source):
    """Whether code uses any means of importing a module whose name is in a string."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.alias):
            name = node.name
        else:
            name = getattr(node, "id", None) or getattr(node, "attr", None)
        if name in STRING_IMPORTERS:
            return True
    return False


def test_no_import_by_string_evades_the_layers():
    found = {
        module.removeprefix("mptsp_graph.")
        for module, file in source_files()
        if imports_by_string(file.read_text(encoding="utf-8"))
    }
    assert found <= MAY_IMPORT_BY_STRING


@pytest.mark.parametrize(
    "source",
    [
        "from pkgutil import resolve_name as find",
        "import importlib; importlib.import_module('a')",
        "__import__('a')",
    ],
)
def test_an_import_by_string_is_recognised(source):
    assert imports_by_string(source)


def test_no_modules_import_each_other(imports):
    assert list(nx.simple_cycles(imports)) == []


def test_every_module_has_a_layer():
    assert {layer_of(module) for module, _ in source_files()} == {"", "cli", *MAY_IMPORT}


def test_every_folder_is_installed():
    setup = ConfigParser()
    setup.read(ROOT / "setup.cfg", encoding="utf-8")
    folders = {module for module, file in source_files() if file.name == "__init__.py"}
    assert set(setup["options"]["packages"].split()) == folders


@pytest.mark.parametrize(
    "statement", ["import mptsp_graph", "from mptsp_graph.cli.main import run; run(['--help'])"]
)
def test_starting_loads_nothing_heavy(statement, tmp_path):
    heavy = {"torch", "geopandas", "osmnx", "numba", "pandas", "matplotlib", "networkx"}
    script = f"{statement}\nimport sys; sys.exit(', '.join({heavy} & set(sys.modules)) or 0)"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [
        name for name in mp.__all__ if not getattr(mp, name).__doc__ or f"`{name}" not in manual
    ] == []
