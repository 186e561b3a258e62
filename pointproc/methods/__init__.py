"""The classifiers: their base, tags and registry."""
