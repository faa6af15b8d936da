"""What every layer stands on: errors, safe files, limits, progress, threads and compiling."""
