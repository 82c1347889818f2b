"""Quality assurance for continuous ambient VOC and NMHC monitoring.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from vocqa.version import __version__ as __version__

__all__ = [
    "AuditResult",
    "Evaluation",
    "InputError",
    "Observations",
    "Settings",
    "assess_health",
    "audit",
    "evaluate",
    "language",
    "read",
    "read_peaks",
]

if TYPE_CHECKING:
    from vocqa.api.auditing import audit
    from vocqa.api.evaluating import evaluate
    from vocqa.api.health import assess_health
    from vocqa.api.peaks import read_peaks
    from vocqa.auditing.result import AuditResult
    from vocqa.errors import InputError
    from vocqa.i18n import language
    from vocqa.metrology.evaluation import Evaluation
    from vocqa.observations import Observations
    from vocqa.readers.station import read
    from vocqa.settings import Settings

# Loaded on first use, so that `vocqa --help` does not wait for NumPy and Polars.
_HOMES = {
    "AuditResult": "auditing.result",
    "Evaluation": "metrology.evaluation",
    "InputError": "errors",
    "Observations": "observations",
    "Settings": "settings",
    "assess_health": "api.health",
    "audit": "api.auditing",
    "evaluate": "api.evaluating",
    "language": "i18n",
    "read_peaks": "api.peaks",
    "read": "readers.station",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'vocqa' has no attribute {name!r}")
    return getattr(import_module(f"vocqa.{_HOMES[name]}"), name)
