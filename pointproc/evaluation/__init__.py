"""Testing methods on labelled patterns: splits, uncertainty and clues."""
