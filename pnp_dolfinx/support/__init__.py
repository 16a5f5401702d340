"""What every layer may use: text, units, MPI patterns, signals, timings and small numerics."""
