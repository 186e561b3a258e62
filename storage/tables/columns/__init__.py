"""A table, its header and its columns, whatever file they come from."""
