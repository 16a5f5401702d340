"""Every kind of term. Each finds its own instances in a problem."""

from pnp_dolfinx.discrete.term import Term
from pnp_dolfinx.terms.crowding import Crowding
from pnp_dolfinx.terms.fixed_charge import FixedCharge
from pnp_dolfinx.terms.ohmic_contact import OhmicContact
from pnp_dolfinx.terms.point_charges import PointCharges
from pnp_dolfinx.terms.source import Source
from pnp_dolfinx.terms.stern_layer import SternLayer
from pnp_dolfinx.terms.surface_charge import SurfaceCharge

TERMS: list[type[Term]] = [
    Crowding,
    FixedCharge,
    OhmicContact,
    PointCharges,
    Source,
    SternLayer,
    SurfaceCharge,
]
