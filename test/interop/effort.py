"""How hard the suite tries."""

import os


def draws(usual, exhaustive):
    """How many seeded cases to draw. EXHAUSTIVE=5 draws five times as many as EXHAUSTIVE=1."""
    factor = os.environ.get("EXHAUSTIVE")
    return exhaustive * int(factor) if factor else usual
