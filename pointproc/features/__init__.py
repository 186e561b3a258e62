"""From patterns to named columns. `measures/` has a file for each family, and `registry` lists them."""
