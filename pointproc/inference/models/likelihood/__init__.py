"""Fits by the likelihood."""
