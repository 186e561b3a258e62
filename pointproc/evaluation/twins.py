"""Keeping twins, which are patterns that share events, from both sides of a fold."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pointproc._support.types import Array
from pointproc.evaluation.splits import numbered_by_appearance

_LEAST_PIECE = 2  # times the most twins that a pattern has, so that a piece's ends cost less than its size


def twin_groups(links: Array, codes: Array, folds: int) -> Array:
    """A number for each pattern, the same for those that `links` join.

    Overlapping cuts from one record form a chain. One that holds too much of a class for one fold is cut into
    consecutive pieces, whose ends `without_twins` then keeps out of training.
    """
    graph = sparse.csr_matrix((np.ones(len(links)), tuple(links.T)), shape=(len(codes), len(codes)))
    graph = graph + graph.T
    count, groups = csgraph.connected_components(graph)
    along_chains = csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True)
    twins = np.diff(graph.indptr)
    sizes = np.bincount(codes)
    for group in np.flatnonzero(np.bincount(groups) > 2):
        chain = along_chains[groups[along_chains] == group]
        are_all_twins = twins[chain].min() == len(chain) - 1
        if not are_all_twins and (np.bincount(codes[chain], minlength=len(sizes)) > sizes / folds).any():
            pieces = min(max(folds, len(chain) // (_LEAST_PIECE * twins[chain].max())), len(chain))
            groups[chain] = count + np.arange(len(chain)) * pieces // len(chain)
            count += pieces
    return numbered_by_appearance(groups)


def without_twins(train: Array, test: Array, links: Array) -> Array:
    """The training positions, less those that are linked to a tested pattern."""
    return np.setdiff1d(train, links[np.isin(links, test).any(axis=1)])
