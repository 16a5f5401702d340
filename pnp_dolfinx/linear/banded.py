"""The coupled system in 1D on one rank, by LAPACK's factorisation of a band.

With 3,000 unknowns a system takes a third of the time that it takes through PETSc and MUMPS.
"""

_MOST_REFINEMENTS = 4
