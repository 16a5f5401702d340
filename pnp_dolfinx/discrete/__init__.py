"""The equations on one grid. Vectors and blocks hold what the rank's own cells contribute."""
