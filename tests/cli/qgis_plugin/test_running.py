"""The parts of the plugin that need no QGIS: its zip, and how it finds and runs the command."""

import ast
import os
import subprocess
import sys
import zipfile
from configparser import ConfigParser
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace
from unittest.mock import Mock, call

import psutil
import pytest

import mptsp_graph as mp
from mptsp_graph.cli.qgis_plugin import command, process
from mptsp_graph.cli.qgis_plugin.messages import MessageRelay


def test_the_zip_stands_alone_and_has_our_version(mptsp):
    assert mptsp("qgis-plugin", "-o", "plugin.zip").status == 0
    with zipfile.ZipFile("plugin.zip") as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    metadata = ConfigParser()
    metadata.read_string(files["mptsp/metadata.txt"])
    assert metadata["general"]["version"] == mp.__version__
    assert f"mptsp/{metadata['general']['icon']}" in files
    assert Path(files["mptsp/command.txt"]).is_file()
    imported = set()
    for source in (text for name, text in files.items() if name.endswith(".py")):
        for node in ast.walk(ast.parse(source, feature_version=(3, 9))):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    packages = {name.partition(".")[0] for name in imported}
    assert packages - sys.stdlib_module_names == {"mptsp", "processing", "qgis"}


def test_only_a_zip_is_written(mptsp):
    done = mptsp("qgis-plugin", "-o", "plugin.gpkg")
    assert done.status == 2 and ".zip" in done.err and not Path("plugin.gpkg").exists()


def test_finding_the_command(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(command.CommandError, match="Install mptsp-graph in a"):
        command.find_command("")
    on_path, batch = tmp_path / "mptsp", tmp_path / "mptsp.BAT"
    on_path.touch(0o755)
    batch.touch(0o755)
    monkeypatch.setattr(command, "recorded_command", lambda: "/another/computer/mptsp")
    assert command.find_command("") == str(on_path)
    monkeypatch.setattr(command, "recorded_command", lambda: sys.executable)
    assert command.find_command("") == sys.executable
    assert command.find_command(f' "{on_path}" ') == str(on_path)
    with pytest.raises(command.CommandError, match="gone is missing"):
        command.find_command(str(tmp_path / "gone"))
    with pytest.raises(command.CommandError, match="batch file"):
        command.find_command(str(batch))
    with pytest.raises(command.CommandError, match="could not be started"):
        process.run_process([str(on_path)], print, print, lambda: True)


def test_typed_options_keep_windows_paths():
    typed = r'--visits "C:\My data\Århus\" --from-plan \\server\plans\#1.json'
    expected = ["--visits", "C:\\My data\\Århus\\", "--from-plan", r"\\server\plans\#1.json"]
    assert command.split_options(typed) == expected
    with pytest.raises(command.CommandError, match="quote is not closed"):
        command.split_options("--start Joe's")


def test_the_variables_of_qgis_on_windows_are_left_out(monkeypatch):
    monkeypatch.setattr(command, "os", SimpleNamespace(pathsep=";"))
    monkeypatch.setattr(command, "PurePath", PureWindowsPath)
    root = r"C:\PROGRA~1\QGIS 3.34"
    names = ["PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "OSGEO4W_ROOT"]
    inherited = dict.fromkeys(names, root) | {
        "PATH": rf"{root.lower()}\bin;C:\Windows",
        "GRB_LICENSE_FILE": "gurobi.lic",
    }
    environment = command.command_environment(inherited)
    assert environment.keys().isdisjoint(names)
    assert (environment["PATH"], environment["GRB_LICENSE_FILE"]) == (r"C:\Windows", "gurobi.lic")


def test_a_qgis_of_the_system_leaves_the_path_whole():
    inherited = {"QGIS_PREFIX_PATH": "/usr", "PATH": "/usr/bin"}
    assert command.command_environment(inherited)["PATH"] == "/usr/bin"


def test_on_windows_there_is_no_console_and_cancel_ends_the_tree(monkeypatch):
    system = Mock(DEVNULL=subprocess.DEVNULL, PIPE=subprocess.PIPE)
    running = system.Popen.return_value
    running.pid, running.poll.return_value = 7, None
    with Path(os.devnull).open() as running.stdout, Path(os.devnull).open() as running.stderr:
        monkeypatch.setattr(process, "threading", Mock())
        monkeypatch.setattr(process, "subprocess", system)
        monkeypatch.setattr(process, "sys", SimpleNamespace(platform="win32"))
        arguments = [r"C:\Program Files\mptsp.exe", command.flag("output", r"D:\Århus & Co\a.gpkg")]
        assert process.run_process(arguments, print, print, lambda: False) is None
    started, ended = system.Popen.call_args, system.run.call_args
    assert started.args == (arguments,) and "shell" not in started.kwargs
    assert started.kwargs["creationflags"] == ended.kwargs["creationflags"] == 0x08000000
    assert ended.args[0][1:] == ["/PID", "7", "/T", "/F"]


def test_arguments_and_output_pass_unchanged():
    values = [r"C:\My data\Århus 東京\stops.gpkg", "-5", '"a" & $HOME; %PATH%', "ends in \\"]
    echo = "import sys; print(*sys.argv[1:], sep='\\n'); sys.exit('é')"
    output, messages = [], []
    arguments = [sys.executable, "-c", echo, *values]
    assert process.run_process(arguments, output.append, messages.append, lambda: True) == 1
    assert (output, messages) == (values, ["é"])


def test_cancel_ends_a_stubborn_process_and_its_child(monkeypatch):
    monkeypatch.setattr(process, "_CLEAN_UP_SECONDS", 0.1)
    stubborn = (
        "import os, signal, time; signal.signal(signal.SIGINT, signal.SIG_IGN); os.fork(); "
        "os.write(1, b'%d\\n' % os.getpid()); time.sleep(600)"
    )
    started = []
    status = process.run_process(
        [sys.executable, "-c", stubborn],
        lambda pid: started.append(psutil.Process(int(pid))),
        print,
        lambda: len(started) < 2,
    )
    _, left = psutil.wait_procs(started, timeout=1)
    assert status is None and all(one.status() == psutil.STATUS_ZOMBIE for one in left)


def test_messages_reach_the_dialog_in_its_terms(tmp_path):
    feedback = Mock()
    relay = MessageRelay(feedback, tmp_path, {"depot": "Depot"}, "More")
    progress = "Finding paths: 500 of 2,000, about 0:00:09 left"
    for line in ("Reading.", progress, f"Warning: {tmp_path / 'stops.gpkg'} is odd."):
        relay.receive(line)
    assert feedback.mock_calls == [
        call.pushInfo("Reading."),
        call.setProgressText(progress),
        call.setProgress(25),
        call.pushWarning("Warning: stops.gpkg is odd."),
    ]
    assert "unexpectedly, with status -9" in relay.failure(-9)
    relay.receive("Error: Give --depot ID,")
    relay.receive("or --skip-bad-stops.")
    assert relay.failure(2) == (
        "Give --depot ID,\nor --skip-bad-stops. "
        '(In QGIS, --depot is "Depot"; --skip-bad-stops goes in "More".)'
    )


def test_no_box_is_suggested_for_an_unknown_option(tmp_path):
    relay = MessageRelay(Mock(), tmp_path, {}, "More")
    relay.receive("Error: No such option: --deadlin")
    assert relay.failure(2) == "No such option: --deadlin"
