"""The arguments that `xva`, `simulate` and `predeal` share."""

from numbers import Integral

from ratesxva import limits
from ratesxva.api.inputs import as_funding_model
from ratesxva.api.strips import check_confidence
from ratesxva.errors import InputError, check_range, require
from ratesxva.io.names import positive_tenor
from ratesxva.market.market import Market
from ratesxva.models.funding_spread import FundingModel
from ratesxva.simulation.model.shocks import SCRAMBLES, Brownian
from ratesxva.simulation.netting_sets import SimulationSettings

_LONGEST_STEP_YEARS = 5


def simulation_settings(
    paths: int,
    grid: str | None,
    seed: int,
    volatility: float | None,
    mean_reversion: float,
    funding_model: FundingModel | None,
    confidence: float,
    *,
    is_reused: bool,
) -> SimulationSettings:
    for name, value, low, high in (("paths", paths, 1, limits.PATHS), ("seed", seed, 0, 2**63 - 1)):
        require(
            isinstance(value, Integral) and low <= value <= high,
            f"{name} must be a whole number from {low} to {high:,}, not {value!r}.",
        )
    check_range("volatility", volatility, 0, 0.1, "It is the short rate's normal vol: 70bp is 0.007.", optional=True)
    check_range("mean_reversion", mean_reversion, -0.1, 1, "It is a decimal: 3% is 0.03.")
    check_confidence(confidence)
    try:
        step = None if grid is None else positive_tenor(str(grid))
    except ValueError as error:
        raise InputError(f"grid: {error}.") from None
    require(step is None or step.years <= _LONGEST_STEP_YEARS, f"grid: a step may be {_LONGEST_STEP_YEARS}Y at most.")
    brownian = Brownian(-(-int(paths) // SCRAMBLES) * SCRAMBLES, int(seed), float(mean_reversion), is_reused)
    return SimulationSettings(brownian, step, volatility, as_funding_model(funding_model), confidence)


def recorded(settings: SimulationSettings) -> dict[str, object]:
    brownian = settings.brownian
    return {
        "paths": brownian.paths,
        "grid": settings.step,
        "seed": brownian.seed,
        "volatility": "calibrated" if settings.volatility is None else settings.volatility,
        "mean_reversion": brownian.mean_reversion,
        "funding_model": settings.funding_model,
        "confidence": settings.confidence,
    }


def model_notes(settings: SimulationSettings, market: Market) -> list[str]:
    brownian, funding = settings.brownian, settings.funding_model
    vol = "calibrated to co-terminal swaptions" if settings.volatility is None else f"{settings.volatility:.4%}"
    notes = [
        (
            f"Hull-White with mean reversion {brownian.mean_reversion:g} and vol {vol}; {brownian.paths:,} paths, "
            f"seed {brownian.seed}."
        )
    ]
    notes += [funding.describe()] * bool(funding.volatility or funding.correlation)
    return notes + ["There is no credit.csv, so nobody defaults: cva and dva are 0."] * (market.credit is None)
