"""Fitting a perturbed lattice to a pattern."""
