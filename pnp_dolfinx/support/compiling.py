"""A C file as a Python module, built with the compiler that FFCx needs anyway."""

import hashlib
import importlib.util
import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from types import ModuleType

from pnp_dolfinx.errors import OutputError


def extension(source: Path) -> ModuleType:
    """Each rank may call it by itself."""
    # Imported here, as the modules that build on this one serve without DOLFINx too.
    from dolfinx.jit import get_options

    digest = hashlib.sha256(source.read_bytes()).hexdigest()[:16]
    name = f"pnp_dolfinx_{source.stem}_{digest}{sysconfig.get_config_var('EXT_SUFFIX')}"
    library = Path(get_options()["cache_dir"], name)
    if not library.exists():
        try:
            _build(source, library)
        except (OSError, subprocess.CalledProcessError) as error:
            raise OutputError(
                f"{source.name} could not be compiled into {library.parent}; that needs a C "
                f"compiler, Python's headers and room there: {getattr(error, 'stderr', error)}"
            ) from None
    specification = importlib.util.spec_from_file_location(source.stem, library)
    assert specification is not None
    return importlib.util.module_from_spec(specification)


def _build(source: Path, library: Path) -> None:
    """It appears whole or not at all, so ranks may race, and a run may be killed."""
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    flags = ["-O2", "-shared", "-fPIC", f"-I{sysconfig.get_path('include')}"]
    flags += ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
    library.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=library.parent) as folder:
        built = Path(folder, library.name)
        command = [*compiler, *flags, str(source), "-o", str(built)]
        subprocess.run(command, check=True, capture_output=True, text=True)
        built.replace(library)
