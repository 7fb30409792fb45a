"""How likely is a tsunami of at least this height, and which earthquake would cause it?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tsunami_ldt.errors import ConvergenceError, InputError, SimulationError, TsunamiError

if TYPE_CHECKING:
    from tsunami_ldt.probability import estimate
    from tsunami_ldt.scenario import load_scenario

__all__ = ["ConvergenceError", "InputError", "SimulationError", "TsunamiError", "estimate", "load_scenario"]


def __getattr__(name: str) -> Any:
    """NumPy and the rest load on first use, so that the command line starts at once."""
    if name == "__version__":
        return import_module("importlib.metadata").version("tsunami-ldt")
    if name == "probability":
        return import_module("tsunami_ldt.probability")
    if home := {"estimate": "probability", "load_scenario": "scenario"}.get(name):
        return getattr(import_module(f"tsunami_ldt.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
