"""The rules of T/SHAEPI 028 section 8, a module a family."""

from vocqa.auditing.rules import backgrounds, marks, relations, single_values, sudden, totals, trends
from vocqa.auditing.rules.base import REGISTRY
from vocqa.standards import rule_limits

__all__ = ["RULES", "backgrounds", "marks", "relations", "single_values", "sudden", "totals", "trends"]

# In the order of the standard's data file, not of the imports.
RULES = {id: REGISTRY[id] for id in rule_limits()}
