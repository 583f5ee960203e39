"""Modules that scipy imports and no command uses. They load only if something looks into them."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import LazyLoader
from types import ModuleType

# Together they took over a tenth of the time to start. A name that a release lacks does no harm.
UNUSED = frozenset(
    {
        "numpy.f2py",
        "numpy.testing",
        "pydoc",
        "scipy.linalg._decomp_interpolative",  # it brings scipy.fft
        "scipy.spatial.transform",
    }
)


class _Deferring:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name in UNUSED else None
        if spec and spec.loader:
            spec.loader = LazyLoader(spec.loader)
        return spec


def defer_unused_imports() -> None:
    sys.meta_path.insert(0, _Deferring())
