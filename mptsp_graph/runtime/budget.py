"""The time limit of a solve, which Ctrl-C can end early."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

from mptsp_graph.runtime.errors import InputError

_POLL_SECONDS = 0.05
# How long a cancelled solver may take to return.
_GRACE_SECONDS = 0.4
_SOLVER_THREAD_PREFIX = "mptsp-solver"


class Budget:
    """A deadline for a solver. With `seconds=None` there is no limit."""

    def __init__(self, seconds: float | None = None) -> None:
        if seconds is not None and not seconds >= 0:
            raise InputError(f"The time limit must be 0 or more seconds, not {seconds:g}.")
        self._deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        self._interrupt = threading.Event()

    @property
    def remaining(self) -> float:
        """The seconds left, or 0 after Ctrl-C."""
        return 0.0 if self.interrupted else max(self._deadline - time.monotonic(), 0.0)

    @property
    def expired(self) -> bool:
        """Whether the solver should stop and return its best solution so far."""
        return self.remaining == 0

    @property
    def interrupted(self) -> bool:
        """Whether the user asked to stop."""
        return self._interrupt.is_set()

    def share(self, fraction: float) -> "Budget":
        """Return a budget of `fraction` of the remaining time. The same Ctrl-C ends both."""
        # Without a limit, the product would be infinity × 0, which is NaN.
        step_budget = Budget(self.remaining * fraction if fraction else 0)
        step_budget._interrupt = self._interrupt
        return step_budget

    @contextmanager
    def ended_by_ctrl_c(self) -> Iterator[None]:
        """Let a first Ctrl-C end this budget. A second one raises as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        previous = signal.getsignal(signal.SIGINT) or signal.default_int_handler

        def stop(*_: object) -> None:
            self._interrupt.set()
            signal.signal(signal.SIGINT, previous)

        signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)

    def watch(self, run: Callable[[], object], cancel: Callable[[], object]) -> bool:
        """Call `run` in a thread, and call `cancel` if the budget expires first.

        Return whether `run` has finished. MILP solvers rarely check the time in some phases. One
        that does not return soon after `cancel` is left to finish in the background, and the caller
        must not use its model again.
        """
        pool = ThreadPoolExecutor(1, thread_name_prefix=_SOLVER_THREAD_PREFIX)
        future = pool.submit(run)
        try:
            while not (wait([future], _POLL_SECONDS).done or self.expired):
                pass
        finally:
            if not future.done():
                cancel()
                wait([future], _GRACE_SECONDS)
            pool.shutdown(wait=future.done())
        if not future.done():
            return False
        future.result()
        return True


def cancelled_solver_is_running() -> bool:
    """Whether a solver that `Budget.watch` cancelled is still running in the background."""
    return any(thread.name.startswith(_SOLVER_THREAD_PREFIX) for thread in threading.enumerate())
