"""What the algorithms share: turning a dialog's values into `mptsp` commands, and running them."""

from __future__ import annotations

import re
import shlex
import shutil
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingMultiStepFeedback,
    QgsProcessingParameterDefinition,
)

from mptsp_graph.cli.qgis_plugin.command import CommandError, find_command, flag, split_options
from mptsp_graph.cli.qgis_plugin.inputs import DialogInput
from mptsp_graph.cli.qgis_plugin.layers import save_source
from mptsp_graph.cli.qgis_plugin.messages import MessageRelay
from mptsp_graph.cli.qgis_plugin.process import run_process

COMMAND_SETTING = "MPTSP_COMMAND"
# Pairs of parameters that fill the same option, so that only one of each pair may be given.
_EITHER_OR = (("NETWORK", "STREETS"), ("SERVICE_FIELD", "SERVICE_TIME"))


@dataclass(frozen=True)
class CommandStep:
    """One run of `mptsp`.

    Attributes
    ----------
    title
        What the progress bar says.
    command
        The subcommand, such as `solve`.
    files
        The arguments that name its instance and its outputs. The dialog's inputs follow them.
    seconds
        About how long it takes, to move the progress bar of a command that reports none.
    """

    title: str
    command: str
    files: Sequence[str]
    seconds: float = 0


class CommandAlgorithm(QgsProcessingAlgorithm):
    """An algorithm that runs `mptsp` commands in turn. A subclass adds inputs and lists steps."""

    def __init__(self) -> None:
        super().__init__()
        # By subcommand and then by parameter, the option that gets the parameter's value.
        self._options: dict[str, dict[str, str | None]] = {}

    def createInstance(self) -> CommandAlgorithm:
        """Return a fresh algorithm of this kind, as QGIS needs for each run."""
        return type(self)()

    def add_inputs(self, command: str, inputs: Sequence[DialogInput]) -> None:
        """Add parameters to the dialog, whose values go to `mptsp COMMAND`."""
        for item in inputs:
            definition = item.definition
            definition.setHelp(item.help)
            if item.advanced:
                advanced = QgsProcessingParameterDefinition.Flag.FlagAdvanced
                definition.setFlags(definition.flags() | advanced)
            self._options.setdefault(command, {})[definition.name()] = item.option
            self.addParameter(definition)

    def steps(self, outputs: Mapping[str, str], scratch: Path, seconds: float) -> list[CommandStep]:
        """List the commands that write `outputs`, given a temporary folder and the time limit."""
        raise NotImplementedError

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """Refuse missing or conflicting inputs, before any work is done."""
        if not (parameters.get("NETWORK") or parameters.get("STREETS")):
            return False, "Give a network file (NETWORK) or a layer of streets (STREETS)."
        for pair in _EITHER_OR:
            if all(parameters.get(name) for name in pair):
                first, second = (f'"{self._label(name)}" ({name})' for name in pair)
                return False, f"Both {first} and {second} are given. Clear one of them."
        is_valid, message = super().checkParameterValues(parameters, context)
        return is_valid, message

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, str]:
        """Run the steps, and return the files written, by parameter."""
        scratch = Path(tempfile.mkdtemp(prefix="mptsp-qgis-"))
        try:
            program = find_command(ProcessingConfig.getSetting(COMMAND_SETTING) or "")
            outputs = self._output_paths(parameters, context)
            time_limit = self.parameterAsDouble(parameters, "TIME_LIMIT", context)
            steps = self.steps(outputs, scratch, time_limit)
            # Read all the inputs first, so that a fault in a later step's shows at once.
            flags = [self._flags(step, parameters, context, feedback, scratch) for step in steps]
            progress = QgsProcessingMultiStepFeedback(len(steps), feedback)
            for number, step in enumerate(steps):
                progress.setCurrentStep(number)
                arguments = [program, step.command, *step.files, *flags[number]]
                self._run(step, arguments, progress, scratch)
        except CommandError as error:
            raise QgsProcessingException(str(error)) from None
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        return outputs

    def _label(self, name: str) -> str:
        return str(self.parameterDefinition(name).description())

    def _output_paths(self, parameters: dict[str, Any], context: Any) -> dict[str, str]:
        """Return the absolute path of each output that is wanted, by parameter."""
        paths = {}
        for definition in self.destinationParameterDefinitions():
            name, ending = definition.name(), f".{definition.defaultFileExtension()}"
            if path := self.parameterAsFileOutput(parameters, name, context):
                if not path.lower().endswith(ending):
                    raise CommandError(f'"{self._label(name)}" is {path}. End it in {ending}.')
                paths[name] = str(Path(path).absolute())
        return paths

    def _flags(
        self,
        step: CommandStep,
        parameters: dict[str, Any],
        context: Any,
        feedback: Any,
        scratch: Path,
    ) -> list[str]:
        """Turn the dialog's values for one step into arguments."""
        flags = []
        for name, option in self._options[step.command].items():
            for value in self._values(name, parameters, context, feedback, scratch):
                flags += [flag(option, value)] if option else split_options(value)
        return flags

    def _values(
        self, name: str, parameters: dict[str, Any], context: Any, feedback: Any, scratch: Path
    ) -> list[str]:
        """Return a parameter as text, once for each time that its option is to be given."""
        definition = self.parameterDefinition(name)
        if parameters.get(name) in (None, "", []) and definition.defaultValue() is None:
            return []
        kind = definition.type()
        if kind == "source":
            source = self.parameterAsSource(parameters, name, context)
            if source is None:
                raise CommandError(self.invalidSourceError(parameters, name))
            if source.featureCount() == 0 and name != "CLOSURES":
                raise CommandError(
                    f"The layer {source.sourceName()} gives no features. Check its filter, and "
                    'whether "Selected features only" is ticked.'
                )
            values = [str(save_source(source, scratch / name.lower(), context, feedback))]
        elif kind == "multilayer":
            values = self.parameterAsFileList(parameters, name, context)
        elif kind == "field":
            # Newer versions of QGIS deprecate the second name.
            read_fields = getattr(self, "parameterAsStrings", None) or self.parameterAsFields
            values = [",".join(read_fields(parameters, name, context))]
        elif kind == "enum":
            chosen = self.parameterAsEnums(parameters, name, context)
            values = [definition.options()[index] for index in chosen]
        else:
            values = [self.parameterAsString(parameters, name, context).strip()]
        return [value for value in values if value]

    def _run(self, step: CommandStep, arguments: list[str], feedback: Any, scratch: Path) -> None:
        """Run one command, and raise `CommandError` if it fails or is cancelled."""
        labels: dict[str | None, str] = {}
        for name, option in self._options[step.command].items():
            labels.setdefault(option, self._label(name))
        boxes = {option: label for option, label in labels.items() if option}
        relay = MessageRelay(feedback, scratch, boxes, labels[None])
        began = time.monotonic()

        def should_continue() -> bool:
            if step.seconds:
                feedback.setProgress(min(100 * (time.monotonic() - began) / step.seconds, 95))
            return not feedback.isCanceled()

        def show_output(line: str) -> None:
            # The dialog's log is HTML, which would collapse the spaces between a table's columns.
            if QgsApplication.platform() != "qgis_process":
                line = re.sub(" (?= )", "\N{NO-BREAK SPACE}", line)
            feedback.pushConsoleInfo(line)

        feedback.setProgressText(step.title)
        feedback.pushCommandInfo(shlex.join(arguments))
        status = run_process(arguments, show_output, relay.receive, should_continue)
        if status is None:
            raise CommandError("Cancelled. The mptsp command was ended.")
        if status != 0:
            raise CommandError(relay.failure(status))
