"""Distances between patterns."""
