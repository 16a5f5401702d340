"""What every layer may use: text, MPI patterns, signals, timings and the libraries' versions."""
