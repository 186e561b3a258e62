"""A study as typed values, and what each of its cells draws and derives."""
