"""A model of a labelled pilot, from which whole truths can be drawn, and patterns from each truth."""
