"""Files of named arrays: HDF5, AnnData, MATLAB, NumPy, R and Phy."""
