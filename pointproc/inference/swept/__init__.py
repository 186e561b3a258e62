"""Statistics, estimators and tests that a study can sweep in place of classifiers."""
