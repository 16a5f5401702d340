"""pnp new"""

import re
from argparse import Namespace
from pathlib import Path

from pnp_dolfinx.errors import InputError
from pnp_dolfinx.output.files import writing
from pnp_dolfinx.support.text import expected, read_bytes

_PACKAGE = Path(__file__).parent.parent
_GEOMETRY = re.compile(r'"\.\./\.\./meshes/([^"]+)"')


def starters() -> dict[str, Path]:
    return {path.stem: path for path in sorted((_PACKAGE / "starters").glob("*.toml"))}


def description(starter: Path) -> str:
    """Its first line, which is a comment."""
    return starter.read_text(encoding="utf-8").splitlines()[0].lstrip("# ")


def execute(arguments: Namespace) -> None:
    known = starters()
    if arguments.name is None:
        for name, path in known.items():
            print(f"{name:<21}{description(path)}")
        return
    if arguments.name not in known:
        raise InputError(f"unknown starter '{arguments.name}'; {expected(arguments.name, known)}")
    text = known[arguments.name].read_text(encoding="utf-8")
    files = {Path(f"{arguments.name}.toml"): _GEOMETRY.sub(r'"\1"', text).encode()}
    files |= {
        Path(name): (_PACKAGE / "meshes" / name).read_bytes() for name in _GEOMETRY.findall(text)
    }
    for path, content in files.items():
        if path.exists() and read_bytes(path) != content:
            raise InputError(
                f"{path} already exists and differs; move it, or work in another folder"
            )
    for path, content in files.items():
        with writing(path):
            path.write_bytes(content)
    print(f"Wrote {' and '.join(map(str, files))}. Next: pnp run {arguments.name}.toml")
