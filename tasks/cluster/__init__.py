"""Dask clusters: local ones, named classes and job queues."""
