"""What counts as long work, and its duration in words."""

LONG = 60.0  # Seconds. An estimate may be several times too low, so this is well under ten minutes.

_UNITS = {"day": 86_400, "hour": 3_600, "minute": 60, "second": 1}


def duration_words(seconds: float) -> str:
    """Write a rough duration, such as "20 minutes", in a unit of which it has at least two."""
    unit = next((name for name, length in _UNITS.items() if seconds >= 2 * length), "second")
    count = max(seconds / _UNITS[unit], 2)
    return f"{float(f'{count:.1g}'):,.0f} {unit}s"
