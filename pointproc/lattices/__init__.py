"""The geometry, laws, theory and sampling of perturbed lattices."""
