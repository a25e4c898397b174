"""He's variational iteration method for systems of ordinary differential equations.

The names in `__all__` are the public surface, and all modules are internal. Each name is imported
on first use, so that `import vimkit` and `vimkit --help` are quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from vimkit.errors import LimitError, ModelError, SolveError, VimkitError, VimkitWarning
    from vimkit.limit import limits
    from vimkit.model.catalogue import load, models
    from vimkit.model.model import Model
    from vimkit.numeric.data import read_data
    from vimkit.numeric.fit import fit
    from vimkit.numeric.multistage import solve
    from vimkit.numeric.reference import reference
    from vimkit.numeric.sweep import sweep
    from vimkit.present.output import latex, plot
    from vimkit.present.report import report
    from vimkit.stability.dynamics import jacobian
    from vimkit.stability.equilibria import equilibria
    from vimkit.stability.invariants import invariants
    from vimkit.stability.outbreak import outbreak
    from vimkit.stability.reproduction import r0
    from vimkit.verify.audit import audit
    from vimkit.verify.certify import certify
    from vimkit.verify.check import check
    from vimkit.vim.pade import pade
    from vimkit.vim.run import corrections, iterate

_MODULES = {
    "errors": "LimitError ModelError SolveError VimkitError VimkitWarning",
    "limit": "limits",
    "model.catalogue": "load models",
    "model.model": "Model",
    "numeric.data": "read_data",
    "numeric.fit": "fit",
    "numeric.multistage": "solve",
    "numeric.reference": "reference",
    "numeric.sweep": "sweep",
    "present.output": "latex plot",
    "present.report": "report",
    "stability.dynamics": "jacobian",
    "stability.equilibria": "equilibria",
    "stability.invariants": "invariants",
    "stability.outbreak": "outbreak",
    "stability.reproduction": "r0",
    "verify.audit": "audit",
    "verify.certify": "certify",
    "verify.check": "check",
    "vim.pade": "pade",
    "vim.run": "corrections iterate",
}

__all__ = [
    "LimitError",
    "Model",
    "ModelError",
    "SolveError",
    "VimkitError",
    "VimkitWarning",
    "audit",
    "certify",
    "check",
    "corrections",
    "equilibria",
    "fit",
    "invariants",
    "iterate",
    "jacobian",
    "latex",
    "limits",
    "load",
    "models",
    "outbreak",
    "pade",
    "plot",
    "r0",
    "read_data",
    "reference",
    "report",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names.split():
            globals()[name] = getattr(import_module(f"vimkit.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'vimkit' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
