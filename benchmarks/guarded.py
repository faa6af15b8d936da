"""Run an `mptsp` command, and set its memory against what the guards had allowed for.

`python -m benchmarks.guarded REPORT ARGUMENTS...` writes a JSON list to REPORT. It has an entry for
each guard: the bytes in use with those that it asked for, and the peak before the next guard.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

from mptsp_graph.runtime import limits


def memory(kind: str) -> int:
    """Bytes of `VmRSS`, which are in use, or of `VmHWM`, their peak so far (Linux)."""
    return 1024 * int(re.findall(rf"{kind}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def main() -> None:
    guards: list[dict[str, Any]] = [{"what": "Starting", "allowed": 0}]
    require_memory = limits.require_memory

    def noted(size: float, what: str, remedy: str) -> None:
        guards[-1]["peak"] = memory("VmHWM")
        guards.append({"what": what, "allowed": memory("VmRSS") + int(size)})
        require_memory(size, what, remedy)

    limits.require_memory = noted
    from mptsp_graph.cli.main import run  # Only now, so that every module takes the stand-in.

    status = run(sys.argv[2:])
    guards[-1]["peak"] = memory("VmHWM")
    Path(sys.argv[1]).write_text(json.dumps(guards))
    sys.exit(status)


if __name__ == "__main__":
    main()
