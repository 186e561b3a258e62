import sys


def test_threads_are_limited_while_another_thread_loads_libraries(shell):
    """As when a report is drawn beside a small study. With threadpoolctl before 3.7 that deadlocks."""
    script = """
import importlib, threading
import threadpoolctl
from pointproc.tasks.run.worker import one_thread

one_thread().restore_original_limits()
names = "h5py", "matplotlib.figure", "pandas", "scipy.stats", "sklearn.svm"
loader = threading.Thread(target=lambda: [importlib.import_module(name) for name in names])
loader.start()
seen = set()
while loader.is_alive():
    with one_thread():
        seen.add(min(pool["num_threads"] for pool in threadpoolctl.threadpool_info()))
print(seen)
"""
    env = {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    assert shell.run(sys.executable, "-c", script, env=env).stdout == "{1}\n"
