"""Theory and inference for perturbed lattices."""
