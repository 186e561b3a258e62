"""Reading a table in two steps: guess a recipe, then apply it."""
