"""The paper's experiment, on any instance: resumable, and parallel."""
