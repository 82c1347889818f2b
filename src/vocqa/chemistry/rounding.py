"""Rounding for display, by GB/T 8170. Limits are always compared with unrounded values."""

from decimal import ROUND_HALF_EVEN, Context, Decimal

_WIDE = Context(prec=400)  # enough digits for any float


def rounded(value: float, decimals: int) -> Decimal:
    """Round once, half to even, on the decimal value: 0.35 gives 0.4, where `round` gives 0.3."""
    # Fifteen digits drop the binary noise of arithmetic, which would otherwise decide a tie.
    exact = Decimal(f"{value:.15g}")
    return _WIDE.plus(exact.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_EVEN, _WIDE))
