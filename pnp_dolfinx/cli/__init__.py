"""The `pnp` command."""

from pnp_dolfinx.cli.entry import main

__all__ = ["main"]
