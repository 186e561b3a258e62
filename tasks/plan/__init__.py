"""From a study file or a table to the work that a store lacks."""
