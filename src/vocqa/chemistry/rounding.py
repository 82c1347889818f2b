"""Rounding for display, by GB/T 8170. Limits are always compared with unrounded values."""

from decimal import ROUND_HALF_EVEN, ROUND_UP, Context, Decimal

import numpy as np

from vocqa.arrays import Floats

_WIDE = Context(prec=400)  # enough digits for any float


def rounded(value: float, decimals: int) -> Decimal:
    """Round once, half to even, on the decimal value: 0.35 gives 0.4, where `round` gives 0.3."""
    # Fifteen digits drop the binary noise of arithmetic, which would otherwise decide a tie.
    exact = Decimal(f"{value:.15g}")
    return _WIDE.plus(exact.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_EVEN, _WIDE))


def rounded_all(values: Floats, decimals: int) -> Floats:
    """`rounded` for an array. Only values near a tie need the decimal arithmetic."""
    small = np.where(np.abs(values) < 1e9, values, np.nan)
    result = np.where(np.isnan(small), values, np.round(small, decimals))
    is_tie = np.abs(small * 10.0**decimals % 1 - 0.5) < 0.01
    result[is_tie] = [float(rounded(value, decimals)) for value in values[is_tie].tolist()]
    return result


def significant(value: float, digits: int, upwards: bool = False) -> Decimal:
    """To so many significant digits. Uncertainties are rounded `upwards`."""
    return _WIDE.plus(Context(digits, ROUND_UP if upwards else ROUND_HALF_EVEN).create_decimal(f"{value:.14e}"))
