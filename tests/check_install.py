"""Install from a wheel, the sdist and git into new environments, and use the product in each.

It takes minutes, so it is `make check-install` and no part of the test suite.
"""

import os
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def run(*command, cwd):
    print("+", *command, flush=True)  # noqa: T201
    subprocess.run(command, cwd=cwd, check=True)


def check_qgis_plugin(scripts, folder, clone):
    """The plugin's zip must have every file of its source, and name this installation's command."""
    run(scripts / "mptsp", "qgis-plugin", "-o", "plugin.zip", cwd=folder)
    source = clone / "cli" / "qgis_plugin"
    files = [*source.glob("*.py"), *source.glob("assets/*")]
    expected = {f"mptsp/{file.relative_to(source).as_posix()}" for file in files}
    with zipfile.ZipFile(Path(folder, "plugin.zip")) as archive:
        assert expected and expected <= set(archive.namelist())
        assert Path(archive.read("mptsp/command.txt").decode()).parent.samefile(scripts)


def check(source, clone):
    """Install `source` into a new environment, run the commands, and import from inside `clone`."""
    # The space and the accent check that such paths work.
    with tempfile.TemporaryDirectory(prefix="mptsp é ") as folder:
        venv.create(Path(folder, "venv"), with_pip=True)
        scripts = Path(folder, "venv", "Scripts" if os.name == "nt" else "bin")
        run(
            scripts / "python",
            "-m",
            "pip",
            "install",
            "--quiet",
            "--no-compile",
            "-c",
            ROOT / "constraints.txt",
            source,
            cwd=folder,
        )
        run(scripts / "mptsp", "demo", cwd=folder)
        check_qgis_plugin(scripts, folder, clone)
        run(
            scripts / "python",
            "-c",
            "import mptsp_graph as mp; mp.read_instance, mp.compare",
            cwd=clone,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as work:
        run("git", "clone", "--quiet", ROOT, "clone", cwd=work)
        run(sys.executable, "-m", "build", "--outdir", "dist", "clone", cwd=work)
        for source in (*Path(work, "dist").iterdir(), f"git+{Path(work, 'clone').as_uri()}"):
            check(source, Path(work, "clone"))
