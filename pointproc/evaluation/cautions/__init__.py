"""Cautions: what a file shows, apart from the science, that could tell classes apart or leak across folds."""
