"""Castagna's FRA formula as his text writes it, with every date's option given the variance up to the fixing."""

from dataclasses import replace

from ratesxva.strips.integral import StripIntegral


def with_variance_to_fixing(integral: StripIntegral) -> StripIntegral:
    """Eq. 58 read literally. Its cost bounds the true one, where the value at t has variance only up to t."""
    underlyings = integral.strip.underlyings
    return replace(
        integral, strip=replace(integral.strip, underlyings=replace(underlyings, variance_years=underlyings.expiry))
    )
