import sys


def test_xarray_loads_no_dask_arrays_but_knows_them_once_they_are_loaded(shell):
    script = """
import sys
import xarray as xr
from pointproc.flows.cli.lean_xarray import defer_dask_arrays

defer_dask_arrays()
plain = xr.Dataset({"a": ("x", [1, 2, 3])})
print(int(plain.a.sum()), "dask.array" in sys.modules)
chunked = plain.chunk(x=2)
print(int(chunked.a.sum()), isinstance(chunked.a.data, xr.namedarray.pycompat.array_type("dask")))
"""
    assert shell.run(sys.executable, "-c", script).stdout == "6 False\n6 True\n"
