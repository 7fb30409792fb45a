"""The errors that the command line reports as one message, without a traceback."""


class TsunamiError(Exception):
    """A failure whose message names the cause and what to change."""


class InputError(TsunamiError, ValueError):
    """A scenario, file or argument cannot be used."""


class SimulationError(TsunamiError, RuntimeError):
    """A model run dried, blew up or returned no number."""


class ConvergenceError(TsunamiError, RuntimeError):
    """An iteration stopped short of its tolerance."""
