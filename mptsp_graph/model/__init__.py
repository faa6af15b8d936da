"""The instance, its arrays and scenarios, the working day and the objectives."""
