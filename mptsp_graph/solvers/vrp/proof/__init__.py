"""Proofs and lower bounds. Each declares the rules that it knows, and declines the rest."""
