"""Summary functions of a pattern."""
