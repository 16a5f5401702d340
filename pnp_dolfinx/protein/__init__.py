"""From the atoms of a PQR file to a mesh."""
