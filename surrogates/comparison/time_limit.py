"""Find out whether a method stopped because of its time limit."""

import math

from mptsp_graph.runtime.budget import Budget

# A method gives its main step at least this share of the limit. Shorter steps, such as a first try
# at a proof, are meant to run out.
_MAIN_STEP_SHARE = 0.4
# An external solver is told its seconds and watches the clock itself, so it may end a little early.
_NEARLY_ALL = 0.97


class WatchedBudget(Budget):
    """A budget that notes whether it, or a main step's share of it, ran out."""

    def __init__(self, seconds: float | None, whole: "WatchedBudget | None" = None) -> None:
        super().__init__(seconds)
        self._seconds = math.inf if seconds is None else seconds
        self._whole: WatchedBudget = whole or self
        self._step_ran_out = False

    @property
    def remaining(self) -> float:
        seconds = super().remaining
        if seconds == 0 and self._seconds >= _MAIN_STEP_SHARE * self._whole._seconds:
            self._whole._step_ran_out = True
        return seconds

    def share(self, fraction: float) -> Budget:
        step = WatchedBudget(self.remaining * fraction if fraction else 0, self._whole)
        step._interrupt = self._interrupt
        return step

    @property
    def ran_out(self) -> bool:
        """Whether the limit cut the method short. Read it as soon as the method returns."""
        return self.remaining < (1 - _NEARLY_ALL) * self._seconds or self._step_ran_out
