# For type checkers, which cannot follow the lazy imports of __init__.py.
from daq._api import *  # noqa: F403
from daq._api import __all__ as __all__

__version__: str
