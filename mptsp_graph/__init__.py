"""Route vehicles through uncertain traffic, and forecast how likely they are to be on time.

The names in `__init__.pyi` are the public interface. Each is imported when first used.
"""

from pathlib import Path

import lazy_loader

__version__ = "0.4.0"

# In a clone, `instances`, `surrogates` and `cli` lie beside this folder instead of inside it.
_clone = Path(__file__).parent.parent
if not Path(__file__).with_name("instances").is_dir() and (_clone / "setup.cfg").is_file():
    __path__.append(str(_clone))

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
