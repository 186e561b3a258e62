"""Testing whether a pattern is Poisson, regular or clustered."""
