"""Show what the command prints in a Processing dialog: progress, warnings and errors."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

_PROGRESS = re.compile(r".*: (?P<done>[\d,]+) of (?P<total>[\d,]+), about .* left")
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z-]*)")
_WARNING, _ERROR = "Warning: ", "Error: "
# These name flags that no box takes.
_USAGE_ERRORS = ("No such option", "Try 'mptsp")


class MessageRelay:
    """Passes one command's standard error to a `QgsProcessingFeedback`.

    Parameters
    ----------
    feedback
        Where to show it.
    scratch
        The folder of temporary files, which is left out of the messages.
    labels
        By option of the command, the label of its box in the dialog.
    more_options_label
        The label of the box that takes every other option.
    """

    def __init__(
        self, feedback: Any, scratch: Path, labels: Mapping[str, str], more_options_label: str
    ) -> None:
        self._feedback = feedback
        self._scratch_prefix = f"{scratch}{os.sep}"
        self._labels = labels
        self._more_options_label = more_options_label
        self._error_lines: list[str] = []
        self._last_line = ""

    def receive(self, line: str) -> None:
        """Show one line. An error, which is the last thing printed, is kept for `failure`."""
        line = line.replace(self._scratch_prefix, "")
        if not line.strip():
            return
        self._last_line = line
        if self._error_lines or line.startswith(_ERROR):
            self._error_lines.append(line.removeprefix(_ERROR))
        elif line.startswith(_WARNING):
            self._feedback.pushWarning(self._with_boxes(line))
        elif progress := _PROGRESS.fullmatch(line):
            done, total = (int(count.replace(",", "")) for count in progress.groups())
            self._feedback.setProgressText(line)
            self._feedback.setProgress(100 * done / total)
        else:
            self._feedback.pushInfo(self._with_boxes(line))

    def failure(self, status: int) -> str:
        """Say why the command ended with a `status` other than 0."""
        if self._error_lines:
            return self._with_boxes("\n".join(self._error_lines))
        return f"mptsp ended unexpectedly, with status {status}. {self._last_line}".strip()

    def _with_boxes(self, message: str) -> str:
        """Add where the dialog takes each flag that a message names."""
        if message.startswith(_USAGE_ERRORS):
            return message
        places = [
            f'--{option} is "{self._labels[option]}"'
            if option in self._labels
            else f'--{option} goes in "{self._more_options_label}"'
            for option in dict.fromkeys(_FLAG.findall(message))
        ]
        return f"{message} (In QGIS, {'; '.join(places)}.)" if places else message
