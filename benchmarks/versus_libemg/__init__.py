"""myoloop and LibEMG side by side: the same recordings, one run, one thread each."""

import os

for _library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"  # before NumPy loads; the peer inherits them
