"""Running studies and evaluations, and reporting on them.

``__init__.pyi`` has the public names, and Prefect's flows are in `deployments`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
