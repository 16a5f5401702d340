"""The hash by which a run knows its own files."""

import hashlib
import json
from collections.abc import Iterable

import numpy as np

from pnp_dolfinx.case.loading import PATH_KEYS
from pnp_dolfinx.case.schema import Case

# These say how to compute, not what; a run may be resumed with other values.
_NOT_HASHED = {
    "mesh": set(PATH_KEYS),
    "solver": {"linear", "petsc"},
    "output": {"checkpoint_seconds"},
}


def fingerprint(case: Case, arrays: Iterable[np.ndarray], adapts: bool) -> str:
    """`arrays` hold what the case's files gave."""
    keys = case.model_dump(exclude_defaults=True, exclude=_NOT_HASHED) | {"adapts": adapts}
    # What says nothing is left out, but a pH of 0 says something.
    said = {key: value for key, value in keys.items() if value is not False and value != {}}
    digest = hashlib.sha256(json.dumps(said, default=repr).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
