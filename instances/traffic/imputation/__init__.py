"""Imputation: estimate the travel times of streets and periods that were not observed."""
