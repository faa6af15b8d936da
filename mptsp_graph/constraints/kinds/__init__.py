"""One file for each constraint. The registry finds every `Constraint` that is defined here."""
