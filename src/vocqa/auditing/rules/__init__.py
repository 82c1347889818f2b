"""The rules of T/SHAEPI 028 section 8, a module a family."""

from importlib import import_module

from vocqa.auditing.rules.base import REGISTRY
from vocqa.standards import rule_limits

_FAMILIES = "marks single_values backgrounds sudden relations trends totals quality instrument optional"
for _family in _FAMILIES.split():
    import_module(f"{__name__}.{_family}")

# In the order of the standard's data file, not of the imports.
RULES = {id: REGISTRY[id] for id in rule_limits()}
