"""The experimental graph neural networks."""
