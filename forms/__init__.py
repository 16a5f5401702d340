"""The weak forms. Each file has an equation as `residual`, and then its terms.

The solver assembles the terms one by one, with a trial function in place of an unknown, and keeps
the matrices. `weight` is the geometry's factor in every integral: 2πr, a cross-section or one.
Every other coefficient arrives multiplied by it.
"""
