"""The density of pure water."""


def water_density_g_ml(temperature_c: float) -> float:
    """Return the density of water from 0 to 40 °C (Tanaka et al., Metrologia 38 (2001) 301)."""
    t = temperature_c
    return 0.999974950 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))
