"""From patterns to comparable patterns: rounding, a common window, and quadrats."""
