"""Showing runs to Prefect, beside the work and never in its way."""
