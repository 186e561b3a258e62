"""The costly computations on one pattern alone, which measures share and which are cached."""
