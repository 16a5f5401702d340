"""pint's answers for the usual spellings, so that most cases need not load it (0.3 s).

This is no second system of units: a spelling is looked up whole, any other goes to pint, and the
tests demand that every entry is pint's own number to the last bit.
"""

# By the SI unit that a `Kind` names: how much of it each spelling is. μ and Å are as `plain_maths`
# leaves them.
# fmt: off
COMMON_UNITS: dict[str, dict[str, float]] = {
    "m": {
        "m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "nm": 1e-9, "Å": 1e-10,
        "angstrom": 1e-10,
    },
    "m^2": {"m^2": 1.0, "cm^2": 1e-4, "mm^2": 1e-6, "um^2": 1e-12, "nm^2": 1e-18},
    "s": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12},
    "K": {"K": 1.0},
    "V": {"V": 1.0, "mV": 1e-3},
    "V/s": {"V/s": 1.0, "mV/s": 1e-3},
    "m^2/s": {"m^2/s": 1.0, "cm^2/s": 1e-4, "um^2/s": 1e-12, "nm^2/ns": 1e-9},
    "mol/m^3": {
        "mol/m^3": 1.0, "mol/L": 1e3, "mmol/L": 1.0, "M": 1e3, "mM": 1.0, "uM": 1e-3, "μM": 1e-3,
        "nM": 1e-6,
    },
    "m^-3": {"/m^3": 1.0, "m^-3": 1.0, "/cm^3": 1e6, "cm^-3": 1e6},
    "mol/m^3/s": {"mol/m^3/s": 1.0, "M/s": 1e3, "mM/s": 1.0},
    "mol/m^2/s": {"mol/m^2/s": 1.0},
    "m^-2": {"/m^2": 1.0, "/nm^2": 1e18},
    "C/m^2": {"C/m^2": 1.0, "mC/m^2": 1e-3, "uC/cm^2": 1e-2, "e/nm^2": 0.1602176634},
    "C/m^3": {"C/m^3": 1.0, "e/nm^3": 1.602176634e8},
    "F/m^2": {"F/m^2": 1.0, "uF/cm^2": 1e-2, "μF/cm^2": 1e-2},
    "A": {"A": 1.0, "mA": 1e-3, "uA": 1e-6, "nA": 1e-9, "pA": 1e-12},
    "A/m": {"A/m": 1.0, "mA/m": 1e-3},
    "A/m^2": {"A/m^2": 1.0, "mA/cm^2": 10.0},
    "Hz": {"mHz": 1e-3, "Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9},
    "m/s": {"m/s": 1.0, "cm/s": 1e-2, "mm/s": 1e-3, "um/s": 1e-6},
    "Pa": {"Pa": 1.0, "kPa": 1e3, "MPa": 1e6, "bar": 1e5},
    "Pa*s": {"Pa s": 1.0, "Pa*s": 1.0, "mPa s": 1e-3, "mPa*s": 1e-3},
    "kg/m^3": {"kg/m^3": 1.0},
    # Rate constants: of order 1 and 2 in the liquid, and of order 1 on a wall.
    "s^-1": {"/s": 1.0, "1/s": 1.0},
    "s^-1*m^3/mol": {"/M/s": 1e-3, "/mM/s": 1.0},
    "s^-1*m": {"m/s": 1.0, "cm/s": 1e-2},
}
# fmt: on
