"""Match traffic to the streets without building an instance, to check it and to reuse it."""
