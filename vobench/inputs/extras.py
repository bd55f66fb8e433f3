"""Optional packages, and the command that installs each."""

from importlib.util import find_spec

from vobench.errors import InputError

# extra: (the module that it brings, the distribution whose version a run records)
EXTRAS = {
    "cutest": ("optiprofiler", "optiprofiler"),
    "cluster": ("distributed", "distributed"),
    "galahad": ("galahad", "galahad-optrove"),
    "ipopt": ("ipyopt", "ipyopt"),
    "nlopt": ("nlopt", "nlopt"),
}


def require_extra(extra: str, user: str) -> None:
    if find_spec(EXTRAS[extra][0]) is None:
        raise InputError(
            f"{user} needs the extra '{extra}'. "
            f'In your clone of vobench, install it with: pip install ".[{extra}]"'
        )
