"""A two-grid Poisson-Nernst-Planck solver on FEniCSx."""
