from .models.archive import load_model as load_model
from .models.archive import save_model as save_model
from .results.group import open_results as open_results
from .store.opening import open_distances as open_distances
from .store.opening import open_intensities as open_intensities
from .store.opening import open_labels as open_labels
from .store.opening import open_patterns as open_patterns
from .tables.api import read_patterns as read_patterns
