"""Read and write instances: stored formats, tables of travel times, and benchmarks."""
