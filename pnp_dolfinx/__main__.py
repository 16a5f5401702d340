import sys

from pnp_dolfinx.cli import main

sys.exit(main())
