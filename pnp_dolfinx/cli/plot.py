"""pnp plot"""

from argparse import Namespace

from pnp_dolfinx.plots.folder import plot


def execute(arguments: Namespace) -> None:
    for path in plot(arguments.folder, arguments.frame):
        print(path)
