"""What is kept on disk: the cache, which outlasts a run, and checkpoints, which end with it.

    a value  <-- codecs -->  a record  <-- files -->  an HDF5 file, which `keyed` names

No other package imports h5py.
"""
