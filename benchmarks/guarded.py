"""Run an `mptsp` command, and compare its memory use with the estimates that it checked.

    python -m benchmarks.guarded REPORT ARGUMENTS...

REPORT receives a JSON list, with an entry for each call of `require_memory`. `allowed` is the bytes
in use plus the estimate, and `peak` the highest use before the next call.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

from mptsp_graph.runtime import limits


def memory(kind: str) -> int:
    """Return the resident bytes now (`VmRSS`), or at their peak so far (`VmHWM`). Linux only."""
    return 1024 * int(re.findall(rf"{kind}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def main() -> None:
    checks: list[dict[str, Any]] = [{"what": "Starting", "allowed": 0}]
    require_memory = limits.require_memory

    def record_and_check(size: float, what: str, remedy: str) -> None:
        checks[-1]["peak"] = memory("VmHWM")
        checks.append({"what": what, "allowed": memory("VmRSS") + int(size)})
        require_memory(size, what, remedy)

    limits.require_memory = record_and_check
    # Imported after the patch, so that every module picks up the recording version.
    from mptsp_graph.cli.main import run

    status = run(sys.argv[2:])
    checks[-1]["peak"] = memory("VmHWM")
    Path(sys.argv[1]).write_text(json.dumps(checks))
    sys.exit(status)


if __name__ == "__main__":
    main()
