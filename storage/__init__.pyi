from .models.archive import load_model, save_model
from .store.opening import open_distances, open_intensities, open_labels, open_patterns
from .store.results import open_results
from .tables.api import read_patterns

__all__ = [
    "load_model",
    "open_distances",
    "open_intensities",
    "open_labels",
    "open_patterns",
    "open_results",
    "read_patterns",
    "save_model",
]
