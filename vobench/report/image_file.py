"""Saving a figure, with no display and with the same bytes each time."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from vobench.errors import InputError
from vobench.inputs.files import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WITHOUT_STAMPS: dict[str, dict[str, None]] = {
    ".png": {"Software": None},
    ".svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    ".pdf": {"CreationDate": None},
}


def image_path(typed: str) -> Path:
    path = Path(typed).expanduser()
    if path.suffix.lower() not in _WITHOUT_STAMPS:
        raise InputError(f"Cannot tell the format of {typed}. End it with .png, .svg or .pdf.")
    return path


def image_bytes(figure: "Figure", suffix: str) -> bytes:
    import matplotlib

    output = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "vobench"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(output, format=suffix[1:], dpi=130, metadata=_WITHOUT_STAMPS[suffix])
    return output.getvalue()


def save(figure: "Figure", path: Path) -> None:
    write_atomically(path, image_bytes(figure, path.suffix.lower()))


def literal(text: str) -> str:
    """Users' text for a label: matplotlib would read $...$ as mathematics, and hide _names."""
    shown = text if len(text) <= 60 else f"{text[:57]}..."
    return " " * shown.startswith("_") + shown.replace("$", r"\$")
