"""Find cavities in a gravity survey: where, how deep, of what kind, and how sure.

The names in `__all__` are the public API. They load on first use, so that the command line starts
without the numerical libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fielddetect.version import __version__

if TYPE_CHECKING:
    from fielddetect.api import (
        compare,
        detect,
        export,
        next_stations,
        plan,
        rank_sites,
        read,
        reduce,
        to_dict,
        write_report,
    )
    from fielddetect.edges.maps import edge_lines, edge_map
    from fielddetect.model.change import Comparison
    from fielddetect.model.errors import InputError
    from fielddetect.model.findings import Findings, Target
    from fielddetect.model.plans import Advice, Plan
    from fielddetect.model.shapes import Shape
    from fielddetect.model.sites import Site
    from fielddetect.model.survey import Survey
    from fielddetect.reduction.result import Reduction

__all__ = [
    "Advice",
    "Comparison",
    "Findings",
    "InputError",
    "Plan",
    "Reduction",
    "Shape",
    "Site",
    "Survey",
    "Target",
    "__version__",
    "compare",
    "detect",
    "edge_lines",
    "edge_map",
    "export",
    "next_stations",
    "plan",
    "rank_sites",
    "read",
    "reduce",
    "to_dict",
    "write_report",
]

# All other names are in `api`.
_HOMES = {
    "Advice": "model.plans",
    "Comparison": "model.change",
    "Findings": "model.findings",
    "InputError": "model.errors",
    "Plan": "model.plans",
    "Reduction": "reduction.result",
    "Shape": "model.shapes",
    "Site": "model.sites",
    "Survey": "model.survey",
    "Target": "model.findings",
    "edge_lines": "edges.maps",
    "edge_map": "edges.maps",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
