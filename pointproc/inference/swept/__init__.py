"""Statistics and estimators that a study can sweep in place of classifiers."""
