"""The weak forms. Coefficients arrive multiplied by the weight of the geometry (2πr, an area)."""
