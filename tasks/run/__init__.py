"""Doing that work: clusters, batches and workers."""
