"""Exact and certified answers for loss systems.

The names in `__all__` are the public interface. Every other module is internal. They are listed in
`__init__.pyi` and imported on first use, so that a command loads only what it needs.
"""

import lazy_loader

from exactloss.version import VERSION

__version__ = VERSION
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
