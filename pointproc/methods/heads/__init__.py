"""Heads, which are small models on some features, and the stacks that weigh them."""
