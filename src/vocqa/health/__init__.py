"""The health of a system from its status parameters (T/SHAEPI 028 6.2.1 to 6.2.3), and when its parts run out."""
