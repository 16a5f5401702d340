"""The files of a run. Each is whole at every moment, so a run may be killed at any."""
