"""The algorithms of T/SHAEPI 028 Appendix F, behind one interface.

A detector gives each value of a Series a score, NaN where it cannot. A score above the detector's `threshold`
is an outlier. The threshold and the options are in the standard's data file, under the detector's id.
"""

from vocqa.auditing.detectors import learned, neural, outlier_tests, thresholds
from vocqa.auditing.detectors.base import DETECTORS, Series

__all__ = ["DETECTORS", "Series", "learned", "neural", "outlier_tests", "thresholds"]
