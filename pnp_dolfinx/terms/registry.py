"""Every kind of term. Each finds its own instances in a problem."""

from pnp_dolfinx.discrete.term import Term
from pnp_dolfinx.terms.crowding import Crowding
from pnp_dolfinx.terms.fixed_charge import FixedCharge
from pnp_dolfinx.terms.given_flux import GivenFlux
from pnp_dolfinx.terms.ohmic_contact import OhmicContact
from pnp_dolfinx.terms.outflow import Outflow
from pnp_dolfinx.terms.partition import Partition
from pnp_dolfinx.terms.point_charges import PointCharges
from pnp_dolfinx.terms.reaction import Reaction
from pnp_dolfinx.terms.source import Source
from pnp_dolfinx.terms.stern_layer import SternLayer
from pnp_dolfinx.terms.surface_charge import SurfaceCharge
from pnp_dolfinx.terms.wall_sites import WallSites

TERMS: list[type[Term]] = [
    Crowding,
    FixedCharge,
    GivenFlux,
    OhmicContact,
    Outflow,
    Partition,
    PointCharges,
    Reaction,
    Source,
    SternLayer,
    SurfaceCharge,
    WallSites,
]
