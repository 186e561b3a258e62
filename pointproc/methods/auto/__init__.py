"""`auto` for classes and for numbers, and the methods that are parts of it."""
