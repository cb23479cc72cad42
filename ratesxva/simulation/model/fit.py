"""The Hull-White vol, bootstrapped from at-the-money swaptions that all end with the netting set."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ratesxva.arrays import Floats, Ints
from ratesxva.conventions.dates import DAYS_PER_YEAR, to_datetimes
from ratesxva.conventions.indices import Index
from ratesxva.conventions.tenors import Tenor
from ratesxva.market.market import Market
from ratesxva.market.vols import OptionKind, VolSurface
from ratesxva.models.hull_white import HullWhite, loading, payer_swaptions, unit_variance
from ratesxva.simulation.values.ladder import Ladder
from ratesxva.trades.claims import Claims
from ratesxva.trades.forward_swaps import forward_swaps

_SHORTEST_SWAP = 80  # days
_MOST_VOLATILITY = 0.1


@dataclass(frozen=True)
class ModelFit:
    model: HullWhite
    table: pd.DataFrame | None = None
    surface: VolSurface | None = None
    by_quote: Floats | None = None  # each piece's derivative by each of the surface's quotes


class _CoTerminals:
    def __init__(self, market: Market, index: Index, surface: VolSurface, expiry: Ints, end: int, speed: float) -> None:
        start = index.spot(market.today + expiry)
        last = np.maximum(market.today + end, start + 28)
        priced = forward_swaps(market, index, start, last)
        self.expiry, self.years, self.forward = expiry, expiry / DAYS_PER_YEAR, priced.fair_rate
        self.months = np.round(12 * (last - start) / 365.25).astype(np.int64)
        nodes = surface.nodes(self.years, self.months / 12)
        self.stencil, quoted = surface.quotes(nodes, self.forward), surface.vol_at(nodes, self.forward)
        self.normal_vol, up, down = (
            surface.as_normal(quoted + move, nodes, self.forward, self.years) for move in (0, 1e-6, -1e-6)
        )
        self.normal_by_quoted = (up - down) / 2e-6
        self._price_per_vol = priced.annuity * np.sqrt(self.years / (2 * np.pi))
        claims, by_day = Claims.of(priced, self.forward), loading(speed, np.arange(len(priced.flows.times)))
        own = Ladder(claims.keys(), claims.value).loadings(by_day)
        self._flows = claims.owner, claims.value, own - by_day[expiry][claims.owner]

    def model_vol(self, deviation: Floats) -> tuple[Floats, Floats]:
        """The implied normal vol, and its derivative by the state's deviation at expiry."""
        price, slope = payer_swaptions(*self._flows, deviation)
        return np.where(deviation > 0, price / self._price_per_vol, 0), slope / self._price_per_vol

    def deviations(self, scale: Floats) -> tuple[Floats, Floats]:
        """Those that match the market, NaN where there is none, and the derivative of the vol there."""
        deviation = self.normal_vol * scale
        with np.errstate(all="ignore"):
            for _ in range(20):
                vol, slope = self.model_vol(deviation)
                matched = np.abs(vol - self.normal_vol) < 1e-13
                if matched.all():
                    break
                deviation = np.clip(deviation + (self.normal_vol - vol) / slope, deviation / 2, deviation * 2)
        return np.where(np.abs(vol - self.normal_vol) < 1e-9, deviation, np.nan), slope


def fitted_model(market: Market, index: Index, end: int, mean_reversion: float, notes: list[str]) -> ModelFit:
    """`end` is in days from today."""
    surface, _, fallbacks = market.surface(index, OptionKind.SWAPTION)
    notes += fallbacks
    quoted = np.unique(np.round(surface.expiry * DAYS_PER_YEAR).astype(np.int64))
    expiry = quoted[(quoted > 0) & (quoted < end - _SHORTEST_SWAP)]
    if not len(expiry):
        expiry = np.array([max(end // 2, 1)])
    swaptions = _CoTerminals(market, index, surface, expiry, end, mean_reversion)
    clock = unit_variance(mean_reversion, np.append(0, expiry))
    wanted, slope = swaptions.deviations(np.sqrt(clock[1:] / swaptions.years))
    vols, by_vol = np.zeros(len(expiry)), np.zeros((len(expiry), len(expiry)))
    variance, variance_by_vol = 0.0, np.zeros(len(expiry))
    for piece, span in enumerate(np.diff(clock)):
        needed = (wanted[piece] ** 2 - variance) / span
        vols[piece] = np.sqrt(np.clip(np.nan_to_num(needed, nan=1), 0, _MOST_VOLATILITY**2))
        if 0 < needed < _MOST_VOLATILITY**2:
            own = 2 * wanted[piece] / slope[piece] * (np.arange(len(expiry)) == piece)
            by_vol[piece], variance_by_vol = (own - variance_by_vol) / (2 * vols[piece] * span), own
        variance += vols[piece] ** 2 * span
    model = HullWhite(mean_reversion, np.append(0, expiry[:-1]), vols)
    by_quote = np.zeros((len(expiry), len(surface.vol)))
    for quote, weight in swaptions.stencil:
        np.add.at(by_quote, (np.arange(len(expiry)), quote), weight * swaptions.normal_by_quoted)
    return ModelFit(model, _table(market, index, swaptions, model, vols), surface, by_vol @ by_quote)


def _table(market: Market, index: Index, swaptions: _CoTerminals, model: HullWhite, vols: Floats) -> pd.DataFrame:
    model_vol, _ = swaptions.model_vol(np.sqrt(model.variance(swaptions.expiry)))
    columns = {
        "index": index.name,
        "expiry_date": to_datetimes(market.today + swaptions.expiry),
        "tenor": [str(Tenor(months)) for months in swaptions.months.tolist()],
        "forward_rate": swaptions.forward,
        "market_vol": swaptions.normal_vol,
        "model_vol": model_vol,
        "matched": np.abs(model_vol - swaptions.normal_vol) < 1e-8,
        "short_rate_vol": vols,
    }
    return pd.DataFrame(columns)
