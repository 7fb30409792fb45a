"""The compiled engine: the scheme of the forms in Numba, in 1D and 2D. It needs no FEniCS."""
