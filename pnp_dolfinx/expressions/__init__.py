"""Formulas in x, y, z and t: parsed into a graph, never executed."""
