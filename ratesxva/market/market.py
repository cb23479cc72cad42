"""Everything known on one date."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ratesxva.cashflows.fixings import Fixings
from ratesxva.conventions.dates import to_date
from ratesxva.conventions.index_names import known_name
from ratesxva.conventions.indices import Index
from ratesxva.conventions.standard_indices import discount_index
from ratesxva.curves.calibration import BuildSettings, Calibration, calibrate
from ratesxva.curves.curve import Curve
from ratesxva.curves.quotes import Quotes
from ratesxva.errors import Faults, InputError, listed, raise_any, require
from ratesxva.market.cap_vols import CapSurface
from ratesxva.market.correlations import Correlation
from ratesxva.market.credit import Credit
from ratesxva.market.funding import Funding
from ratesxva.market.netting import NettingSet
from ratesxva.market.shifts import Shift, shifted
from ratesxva.market.vols import OptionKind, VolSurface

_NEEDS = {
    "quotes": "A case needs it, or saved curves in curves.csv; `ratesxva example` writes a whole case.",
    "trades": "It needs the columns trade_id, type, index, side, notional, start, end and fixed_rate.",
    "vols": "It needs swaption vols. For a quick answer pass --vols 90bp, or --volatility to a simulation.",
    "funding": "It needs the columns tenor and borrow_spread. For a quick answer pass --funding 50bp.",
    "netting_sets": "It needs the columns netting_set, counterparty and collateral_fraction.",
}


def missing_file(name: str) -> str:
    return f"{name}.csv is missing. {_NEEDS[name]}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Market:
    """Curves, fixings, vols, funding, credit and collateral terms on one date. Make one with `read_market`."""

    today: int
    indices: Mapping[str, Index]
    curves: Mapping[str, Curve]
    calibrations: Sequence[Calibration] = ()
    fixings: Fixings = field(default_factory=Fixings)
    vols: Mapping[tuple[str, OptionKind], VolSurface] = field(default_factory=dict)
    funding: Funding | None = None
    netting_sets: Mapping[str, NettingSet] | None = None
    credit: Mapping[str, Credit] | None = None
    correlations: Sequence[Correlation] = ()
    notes: tuple[str, ...] = ()
    settings: Mapping[str, object] = field(default_factory=dict)  # how it was read, where not by default
    checksums: Mapping[str, str] = field(default_factory=dict)

    @property
    def date(self) -> dt.date:
        return to_date(self.today)

    def curve(self, index: str) -> Curve:
        index = known_name(index, (curve.index for curve in self.curves.values()))
        if index not in self.curves:
            raise InputError(f"the market of {self.date} has no {index} curve. It has {listed(self.curves)}.")
        return self.curves[index]

    def discount_curve(self, currency: str) -> Curve:
        currency = str(currency).upper()
        indices = [curve.index for curve in self.curves.values() if curve.index.currency == currency]
        if not indices:
            raise InputError(f"the market of {self.date} has no {currency} curve. It has {listed(self.curves)}.")
        try:
            return self.curves[discount_index(indices).name]
        except ValueError as error:
            raise InputError(f"the market of {self.date}: {error}") from None

    def built_from(self, quote_sets: Iterable[Quotes], settings: BuildSettings) -> "Market":
        """A market with the curves of those quotes in place of any that it has."""
        results = [result for quotes in quote_sets for _, result in calibrate(quotes, settings, keep_jacobian=True)]
        Faults(result for result in results if isinstance(result, InputError)).finish()
        calibrations = [result for result in results if isinstance(result, Calibration)]
        curves = {curve.index.name: curve for calibration in calibrations for curve in calibration.curves}
        return replace(self, curves={**self.curves, **curves}, calibrations=calibrations)._restripped()

    def _restripped(self) -> "Market":
        """With the caplet vols that reprice the quoted caps on the curves that it now has."""
        stripped = {
            key: CapSurface.stripped(old.caps, self.discount_curve(old.caps.index.currency), self.curves[key[0]])
            for key, old in self.vols.items()
            if isinstance(old, CapSurface)
        }
        return replace(self, vols={**self.vols, **stripped})

    def shifted(
        self,
        *,
        quotes: Shift | None = None,
        vols: Shift | None = None,
        funding: Shift | None = None,
        credit: Shift | None = None,
    ) -> "Market":
        """A new market with decimals added to its inputs, and its curves rebuilt and its cap vols stripped again.

        A shift is one number; or a dict by tenor, linear between the tenors and flat outside; or a dict of those by
        index, credit name, or "borrow" and "lend".
        """
        return shifted(self, quotes, vols, funding, credit)

    def with_curve(self, curve: Curve) -> "Market":
        """A market with `curve` in place of its index's. That currency's curves then have no quotes behind them."""
        require(isinstance(curve, Curve), f"curve: expected a Curve, not {type(curve).__name__}.")
        require(curve.today == self.today, f"the curve is of {curve.date}, and the market is of {self.date}.")
        name, currency = curve.index.name, curve.index.currency
        return replace(
            self,
            indices={**self.indices, name: curve.index},
            curves={**self.curves, name: curve},
            calibrations=[built for built in self.calibrations if built.curves[0].index.currency != currency],
        )._restripped()

    def require(self, *files: str) -> None:
        """Names at once all of those files that the market was read without."""
        raise_any(
            missing_file(name) for name in files if getattr(self, name) is None or (name == "vols" and not self.vols)
        )

    def required_funding(self) -> Funding:
        self.require("funding")
        assert self.funding is not None
        return self.funding

    def surface(self, index: Index, kind: OptionKind) -> tuple[VolSurface, bool, list[str]]:
        """The vols for an index, whether swaption vols stand in for caplets, and a note on each fallback."""
        kinds = [kind] if kind is OptionKind.SWAPTION else [kind, OptionKind.SWAPTION]
        choices = [key for key in self.vols if key[1] in kinds and self.indices[key[0]].currency == index.currency]
        if not choices:
            raise InputError(
                f"vols.csv has no {listed(kinds, last='or')} vols for {index.name} or any other {index.currency} index."
            )
        name, found = min(
            choices,
            key=lambda key: (
                key[0] != index.name,
                key[1] != kind,
                abs(self.indices[key[0]].tenor.years - index.tenor.years),
                key[0],
            ),
        )
        notes = [f"{index.name} has no {found} vols of its own, so it uses those of {name}."] * (name != index.name)
        notes += [f"{index.name} has no caplet vols, so it uses the shortest swaption tenor."] * (found != kind)
        return self.vols[name, found], found != kind, notes

    def __repr__(self) -> str:
        return "\n".join([f"Market({self.date}: {', '.join(self.curves)})", *(f"Note: {note}" for note in self.notes)])
