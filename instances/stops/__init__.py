"""The stops, and their places on the streets."""
