"""Compare the time of whole commands on small instances with that of the last release."""

import math

from benchmarks.measuring import data_folder, released_tree, run_command, show

REPEATS = 5
COMMANDS = (
    "tsplib/burma14.tsp",
    "siplib/MPTSPs_D3_50.zip",
    "siplib/MPTSPs_D3_50.zip --method search --objective cvar",
    "tsplib/manhattan100.atsp",
    "tsplib/pr1002.tsp --method search",
    "tsptw/rc_206.1.txt",
)


def main() -> None:
    rows = []
    for command in COMMANDS:
        file, *options = command.split()
        arguments = ["solve", data_folder() / file, *options]
        current, released = [], []
        for _ in range(REPEATS):  # Interleaved, so that a busy machine slows both alike.
            current.append(run_command(*arguments))
            released.append(run_command(*arguments, tree=released_tree()))
        now = min(run.seconds for run in current)
        then = min(run.seconds for run in released)
        same = math.isclose(current[0].output["objective"], released[0].output["objective"])
        rows.append(
            {"solve": command, "seconds": f"{now:.2f}", "× the release's": f"{now / then:.2f}"}
            | {"same objective": same}
        )
    show(f"The quickest of {REPEATS} runs", rows)


if __name__ == "__main__":
    main()
