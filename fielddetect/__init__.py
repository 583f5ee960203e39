"""Find cavities in a gravity survey: where, how deep, of what kind, and how sure.

The names in `__all__` are the public API. They load on first use, so that the command line starts
without the numerical libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fielddetect.version import __version__

if TYPE_CHECKING:
    from fielddetect.api import detect, read, reduce
    from fielddetect.edges.maps import edge_lines, edge_map
    from fielddetect.model.bodies import Shape
    from fielddetect.model.errors import InputError
    from fielddetect.model.findings import Findings, Target
    from fielddetect.model.survey import Survey
    from fielddetect.reduction.result import Reduction

__all__ = [
    "Findings",
    "InputError",
    "Reduction",
    "Shape",
    "Survey",
    "Target",
    "__version__",
    "detect",
    "edge_lines",
    "edge_map",
    "read",
    "reduce",
]

_HOMES = {
    "Findings": "model.findings",
    "InputError": "model.errors",
    "Reduction": "reduction.result",
    "Shape": "model.bodies",
    "Survey": "model.survey",
    "Target": "model.findings",
    "detect": "api",
    "edge_lines": "edges.maps",
    "edge_map": "edges.maps",
    "read": "api",
    "reduce": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
