"""Angles written for people."""

import math
from fractions import Fraction


def angle_text(angle: float) -> str:
    """``π/5`` or ``3π/4`` for a simple multiple of π, otherwise four significant digits."""
    ratio = Fraction(angle / math.pi).limit_denominator(24)
    if ratio == 0 or not math.isclose(angle, float(ratio) * math.pi, rel_tol=1e-12):
        return f"{angle:z.4g}"
    top = {1: "", -1: "-"}.get(ratio.numerator, str(ratio.numerator))
    return f"{top}π" if ratio.denominator == 1 else f"{top}π/{ratio.denominator}"


def upper_bound_text(value: float) -> str:
    """Four decimals, rounded up so that the printed bound is still a bound."""
    return f"{math.ceil(value * 1e4) / 1e4:.4f}"
