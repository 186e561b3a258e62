"""Work beside the caller's."""

import contextvars
import threading
from collections.abc import Callable


def in_background(work: Callable[[], object]) -> threading.Thread:
    """Start a thread that has the caller's context, such as its flow, and that never holds up the exit."""
    thread = threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True)
    thread.start()
    return thread
