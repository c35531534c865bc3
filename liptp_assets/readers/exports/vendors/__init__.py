"""The formats of exports, as data. Vendors' column names end here.

Each module declares `FORMATS`, best first, and is found by lying here.
"""

import importlib
import pkgutil
from functools import cache

from liptp_assets.readers.exports.format import Format


@cache
def vendor_formats() -> tuple[Format, ...]:
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    modules = (importlib.import_module(f"{__name__}.{name}") for name in names)
    return tuple(known for module in modules for known in module.FORMATS)
