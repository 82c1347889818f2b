"""An SM3 hash chain over everything that is stored (T/SHAEPI 028 6.2.4.2; HJ 1419 5.4.2.2, 5.4.3)."""
