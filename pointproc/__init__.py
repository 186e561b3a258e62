"""Tells which process made a point pattern, and how reliably.

The public names are in ``__init__.pyi``. They load on first use, so importing costs next to nothing.
"""

import lazy_loader

__version__ = "0.2.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
