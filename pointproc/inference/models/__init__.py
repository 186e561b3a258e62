"""Fitting any process, checking the fit, and choosing among families."""
