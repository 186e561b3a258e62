"""Classifiers of point patterns, as scikit-learn estimators."""
