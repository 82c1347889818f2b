"""Quality assurance for continuous ambient VOC and NMHC monitoring.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = ["AuditResult", "InputError", "Observations", "Settings", "audit", "language", "read"]

if TYPE_CHECKING:
    from vocqa.auditing.pipeline import audit
    from vocqa.auditing.result import AuditResult
    from vocqa.errors import InputError
    from vocqa.i18n import language
    from vocqa.observations import Observations
    from vocqa.readers.station import read
    from vocqa.settings import Settings

# Loaded on first use, so that `vocqa --help` does not wait for NumPy and Polars.
_HOMES = {
    "AuditResult": "auditing.result",
    "InputError": "errors",
    "Observations": "observations",
    "Settings": "settings",
    "audit": "auditing.pipeline",
    "language": "i18n",
    "read": "readers.station",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'vocqa' has no attribute {name!r}")
    return getattr(import_module(f"vocqa.{_HOMES[name]}"), name)
