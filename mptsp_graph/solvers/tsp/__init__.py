"""The TSP engine: a search, a bound and a proof on one matrix of costs."""
