#!/bin/bash
#SBATCH --job-name=pnp
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=32
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --signal=TERM@120

# Load the environment that has DOLFINx, built with this cluster's MPI, here.
export OMP_NUM_THREADS=1

# If the time runs out, submit it again: --resume goes on from the checkpoint.
srun pnp run case.toml --output results --resume --timings
