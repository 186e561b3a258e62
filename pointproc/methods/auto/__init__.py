"""`auto` and its parts: heads on groups of features, and the stack that weighs them."""
