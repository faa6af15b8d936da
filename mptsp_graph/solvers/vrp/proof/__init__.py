"""Exact solutions and lower bounds. Each declines the constraints that it does not model."""
