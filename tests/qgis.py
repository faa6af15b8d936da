"""Run a script in real QGIS, which has a Python of its own.

`MPTSP_QGIS_PYTHON` names that Python where it is not the system's, as in a conda environment.
"""

import json
import os
import subprocess
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import dedent

import pytest

QGIS_PYTHON = os.environ.get("MPTSP_QGIS_PYTHON", "/usr/bin/python3")

_BEFORE = """
import json, os, sys
from qgis.core import *
application = QgsApplication([], False)
application.initQgis()
arguments, result = json.loads(sys.argv[1]), None
"""
# QGIS can crash while Python frees its objects in no particular order, so exit at once.
_AFTER = """
with open(sys.argv[2], "w", encoding="utf-8") as result_file:
    json.dump(result, result_file)
os._exit(0)
"""


def qgis_environment(home):
    """Variables for a QGIS process: no display, settings under `home`, and none of our Python's."""
    ours = ("PYTHONPATH", "PYTHONHOME", "VIRTUAL_ENV", "COVERAGE_PROCESS_START")
    kept = {name: value for name, value in os.environ.items() if name not in ours}
    folders = ("HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_RUNTIME_DIR")
    # Qt finds QGIS's Python libraries through the first `python3` on the path.
    path = os.pathsep.join([str(Path(QGIS_PYTHON).parent), kept.get("PATH", "")])
    prefix = Path(QGIS_PYTHON).parents[1]
    if (prefix / "conda-meta").is_dir():  # What activating that environment would set.
        kept["QGIS_PREFIX_PATH"] = str(prefix)
        kept["PYTHONPATH"] = str(prefix / "share" / "qgis" / "python")
        kept["PROJ_DATA"] = str(prefix / "share" / "proj")
    return kept | dict.fromkeys(folders, str(home)) | {"QT_QPA_PLATFORM": "offscreen", "PATH": path}


@cache
def _is_installed():
    find = "import importlib.util, sys; sys.exit(importlib.util.find_spec('qgis.core') is None)"
    try:
        with TemporaryDirectory() as home:
            done = subprocess.run(
                [QGIS_PYTHON, "-c", find], env=qgis_environment(home), cwd=home, capture_output=True
            )
    except OSError:
        return False
    return done.returncode == 0


def require_qgis():
    """Skip the calling test or fixture where QGIS is absent."""
    if not _is_installed():
        pytest.skip(
            f"QGIS is not installed for {QGIS_PYTHON}. Install qgis, python3-qgis and "
            "qgis-providers, or set MPTSP_QGIS_PYTHON to a Python that has QGIS."
        )


def run_in_qgis(script, **arguments):
    """Run `script` in a started QGIS, and return the JSON value that it leaves in `result`.

    The script has all of `qgis.core`, and the keywords in the dict `arguments`, with paths as
    text. Starting QGIS takes seconds, so do as much as possible in one script.
    """
    require_qgis()
    with TemporaryDirectory() as home:
        source, answer = Path(home, "script.py"), Path(home, "result.json")
        source.write_text(_BEFORE + dedent(script) + _AFTER, encoding="utf-8")
        done = subprocess.run(
            [QGIS_PYTHON, source, json.dumps(arguments, default=os.fspath), answer],
            env=qgis_environment(home),
            capture_output=True,
            text=True,
            timeout=600,
        )
        assert done.returncode == 0, f"QGIS ended with {done.returncode}:\n{done.stderr}"
        return json.loads(answer.read_text(encoding="utf-8"))
