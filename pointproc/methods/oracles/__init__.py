"""Rules that are told each class's true process."""
