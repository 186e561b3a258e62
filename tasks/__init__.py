"""The study model, its plan, and the units of work that Dask runs."""
