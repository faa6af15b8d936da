"""Find the `mptsp` command, and prepare its arguments and its environment. It needs no QGIS."""

from __future__ import annotations

import os
import shlex
import shutil
from collections.abc import Mapping
from pathlib import Path, PurePath

SETTING_LABEL = "Path of the mptsp command"
_HOW_TO_SET = f'Settings > Options > Processing > Providers > mptsp > "{SETTING_LABEL}"'
# `mptsp qgis-plugin` adds this file to the zip. It holds the path of the command that wrote it.
_RECORDED_COMMAND = Path(__file__).with_name("command.txt")
# Windows runs these through its shell, which would interpret the text of a layer's fields.
_BATCH_ENDINGS = (".bat", ".cmd")

# QGIS's launchers point these at its Python and its libraries, whose versions differ from ours.
_QGIS_VARIABLES = ("PYTHON", "PROJ_", "GDAL", "OGR_", "CPL_", "GEOTIFF_", "QT_", "QGIS_", "OSGEO4W")
_QGIS_ROOT_VARIABLES = ("OSGEO4W_ROOT", "QGIS_PREFIX_PATH")
_SYSTEM_ROOTS = ("/", "/usr", "/usr/local")
_SEARCH_PATH_VARIABLES = ("PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")
_PLAIN_OUTPUT = {"PYTHONIOENCODING": "utf-8", "NO_COLOR": "1", "TYPER_USE_RICH": "0"}


class CommandError(Exception):
    """The command could not be run, or it failed. The text is written for the user."""


def find_command(chosen: str) -> str:
    """Return the command that the user has `chosen`, or else the recorded one, or else PATH's."""
    chosen = chosen.strip().strip('"')  # Windows' "Copy as path" adds the quotes.
    if chosen:
        found = shutil.which(chosen)
        if found is None:
            raise CommandError(
                f"The mptsp command was not found: {chosen} is missing, or is not a program. "
                f"Correct it in {_HOW_TO_SET}."
            )
    else:
        found = shutil.which(recorded_command()) or shutil.which("mptsp")
        if found is None:
            raise CommandError(
                "The mptsp command was not found. Install mptsp-graph in a Python environment "
                "outside QGIS. Then choose its Scripts\\mptsp.exe (Windows) or bin/mptsp in "
                f"{_HOW_TO_SET}."
            )
    if found.lower().endswith(_BATCH_ENDINGS):
        raise CommandError(f"{found} is a batch file. Choose mptsp.exe itself in {_HOW_TO_SET}.")
    return str(Path(found).absolute())


def recorded_command() -> str:
    """Return the path of the command that wrote the plugin's zip, perhaps on another computer."""
    try:
        return _RECORDED_COMMAND.read_text(encoding="utf-8")
    except OSError:
        return ""


def cannot_start_error(command: str, error: OSError) -> CommandError:
    """Explain a command that exists and does not start, as after its environment was moved."""
    return CommandError(
        f"The mptsp command {command} could not be started ({error.strerror}). Install "
        f"mptsp-graph again, or choose another command in {_HOW_TO_SET}."
    )


def flag(option: str, value: object) -> str:
    """Join an option to its value, so that a value that starts with a dash stays a value."""
    return f"--{option}={value}"


def split_options(text: str) -> list[str]:
    """Split typed options at spaces outside quotes. Backslashes are kept, for Windows paths."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
    try:
        return list(lexer)
    except ValueError:
        raise CommandError(
            f"A quote is not closed in the options {text}. Close it, and put double quotes "
            "around a value that holds an apostrophe."
        ) from None


def command_environment(inherited: Mapping[str, str]) -> dict[str, str]:
    """Return QGIS's environment without what would make the command load QGIS's libraries."""
    environment = {
        name: value
        for name, value in inherited.items()
        if not name.upper().startswith(_QGIS_VARIABLES)
    }
    roots = [inherited.get(name, "") for name in _QGIS_ROOT_VARIABLES]
    roots = [root for root in roots if root and root not in _SYSTEM_ROOTS]
    for name in environment.keys() & _SEARCH_PATH_VARIABLES:
        environment[name] = os.pathsep.join(
            folder
            for folder in environment[name].split(os.pathsep)
            if not any(PurePath(folder).is_relative_to(root) for root in roots)
        )
    return environment | _PLAIN_OUTPUT
