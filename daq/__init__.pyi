# What a type checker sees, since it cannot follow names that are loaded late.
from daq._api import *  # noqa: F403
from daq._api import __all__ as __all__

__version__: str
