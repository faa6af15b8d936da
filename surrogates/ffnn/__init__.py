"""The paper's feed-forward network, and its embedding in a solver."""
