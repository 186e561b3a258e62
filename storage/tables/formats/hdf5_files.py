"""Telling the kinds of HDF5 file apart: NWB, AnnData, MATLAB's, or plain tables."""

from pathlib import Path
from typing import Any

import h5py

from pointproc.storage.tables.columns.table import Hints, Table
from pointproc.storage.tables.formats.arrays import hdf5
from pointproc.storage.tables.formats.arrays.annotated import read_anndata
from pointproc.storage.tables.formats.arrays.matlab import read_hdf5_mat
from pointproc.storage.tables.formats.arrays.variables import table_among
from pointproc.storage.tables.formats.failures import parsing
from pointproc.storage.tables.formats.nwb.opening import read_nwb


class _HDF5Store:
    def __init__(self, file: Any) -> None:
        self.file = file

    def member(self, path: str) -> Any:
        node = hdf5.member(self.file, path)
        list(hdf5.datasets(node))
        return node

    def check_size(self, node: Any) -> None:
        for dataset in hdf5.datasets(node):
            hdf5.check_size(dataset)


def read_hdf5(path: Path, hints: Hints, is_matlab: bool) -> Table:
    with parsing("HDF5 file"), h5py.File(path) as file:
        if is_matlab:
            return table_among(read_hdf5_mat(file), hints)
        if "nwb_version" in file.attrs:
            return read_nwb(file, hints)
        if hdf5.member(file, "obs") is not None:
            return read_anndata(_HDF5Store(file), hints)
        return table_among(hdf5.variables_of(file), hints)
