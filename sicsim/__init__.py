"""A UMTS uplink with successive interference cancellation.

`__init__.pyi` lists the public names. Each is imported on first use, so that `sicsim --help` waits
for neither Numba nor Matplotlib. The modules behind them may change.
"""

import lazy_loader

_public, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version("sicsim")
    return _public(name)
