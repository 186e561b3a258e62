"""Rules that are learned from labelled patterns."""
