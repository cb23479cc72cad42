"""The least-squares fit of a Gaussian model's loadings to swaptions and correlations (docs/model.md, "The fit").

On each piece of time the parameters are the Cholesky factor of the benchmark rates' covariance, in units of the mean
vol, with logs on the diagonal. With the mean reversions fixed and the swaps' weights frozen, a swaption's variance is
linear in that covariance.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ratesxva.arrays import Floats, Ints
from ratesxva.conventions.dates import DAYS_PER_YEAR
from ratesxva.errors import CalibrationError
from ratesxva.models.gaussian import BENCHMARK_MATURITIES, GaussianModel, benchmark_rates, surviving_shocks
from ratesxva.models.mean_reversion import decay_integrals
from ratesxva.simulation.model.targets import Targets

PIECE_STARTS = np.array([0, 91, 182, 365, 730, 1096, 1826, 2557, 3652, 5479, 7305])  # 3M, 6M, 1Y ... 20Y

# Each is the weight of a unit miss, where missing one vol by the mean vol has a weight of 1.
_CORRELATION_WEIGHT = 0.6
_SMOOTHNESS_WEIGHT = 0.05  # on a parameter's step from one piece to the next
_SHORT_END_WEIGHT = 0.03  # on the vol of the curve's slope inside two years, which swaptions hardly see
_PRIOR_WEIGHT = 0.005  # on its distance from the start, which settles what the quotes leave open
# In years. Correlations are matched for a fresh shock, and for what is left of it later. With the first alone, the fit
# could leave the twists to its fastest factor, where they fade before they matter.
_CORRELATION_AGES = np.array([0, 0.25])
_MOST_CONVEXITY = 0.25  # beyond it the expansion says nothing
_PRIOR_DECORRELATION = 0.14  # the prior correlation of two zero rates is their maturities' ratio to this power


@dataclass(frozen=True)
class FitProblem:
    """Slopes are those of swap rates by the benchmark rates."""

    mean_reversions: Floats
    variance_weights: Floats  # a swaption's squared vol is their product with the covariances: (options, pieces, f, f)
    convexities: Floats
    vols: Floats
    weights: Floats
    pair_slopes: Floats  # shape (2, correlations, factors)
    correlations: Floats

    @classmethod
    def of(cls, targets: Targets, mean_reversions: Floats) -> "FitProblem":
        slopes, expiry = targets.swaptions.rate_slopes(mean_reversions), targets.swaptions.expiry[targets.options]
        to_factors, option_slopes = np.linalg.inv(benchmark_rates(mean_reversions)), slopes[targets.options]
        by_factor_covariance = (
            surviving_shocks(mean_reversions, PIECE_STARTS, expiry)
            * (option_slopes[:, :, None] * option_slopes[:, None] * (DAYS_PER_YEAR / expiry)[:, None, None])[:, None]
        )
        survivals = np.exp(-np.outer(_CORRELATION_AGES, mean_reversions))
        return cls(
            mean_reversions,
            to_factors.T @ by_factor_covariance @ to_factors,
            targets.swaptions.convexities(mean_reversions.min())[targets.options],
            *targets.vols_and_weights(targets.normal_vols()),
            np.hstack([slopes[targets.correlated_swaps] * surviving for surviving in survivals]) @ to_factors,
            np.tile([each.value for each in targets.correlations], len(survivals)),
        )

    def with_vols(self, vols: Floats, weights: Floats) -> "FitProblem":
        return replace(self, vols=vols, weights=weights)

    @property
    def factors(self) -> int:
        return len(self.mean_reversions)

    @cached_property
    def mean_vol(self) -> float:
        return float(self.weights @ self.vols / max(self.weights.sum(), 1e-100))

    @cached_property
    def start(self) -> Floats:
        """Equal vols for the benchmark rates, on every piece."""
        logs = np.log(BENCHMARK_MATURITIES[: self.factors])
        root = np.linalg.cholesky(np.exp(-_PRIOR_DECORRELATION * np.abs(logs[:, None] - logs)))
        np.fill_diagonal(root, np.log(np.diag(root)))
        return np.tile(root[self._triangle], len(PIECE_STARTS))

    def solution(self) -> Floats:
        from scipy.optimize import least_squares

        with np.errstate(all="ignore"):  # a trial step may overflow, and is then refused
            fit = least_squares(self.misses, self.start, self.jacobian, method="lm", ftol=1e-15, xtol=1e-15, gtol=1e-15)
        if not np.isfinite(fit.cost):
            raise CalibrationError("the model cannot be fitted to the swaptions of vols.csv. Check them.")
        return fit.x

    def model(self, parameters: Floats) -> GaussianModel:
        loadings = np.linalg.inv(benchmark_rates(self.mean_reversions)) @ self._roots(parameters) * self.mean_vol
        return GaussianModel(self.mean_reversions, PIECE_STARTS, loadings)

    def misses(self, parameters: Floats) -> Floats:
        roots = self._roots(parameters)
        return np.concatenate(
            [
                self.weights * (self._relative_vols(roots) - self._frozen_vols / max(self.mean_vol, 1e-100)),
                self._correlation_weight * (self.fitted_correlations(parameters) - self.correlations).ravel(),
                _SHORT_END_WEIGHT * (self._short_end_slope @ roots).ravel(),
                self._penalty @ (parameters - self.start),
            ]
        )

    def jacobian(self, parameters: Floats) -> Floats:
        roots = self._roots(parameters)
        vols_by_root = self.variance_weights @ roots * (self.weights / self._relative_vols(roots))[:, None, None, None]
        (first, second), (first_vol, second_vol) = self._pair_directions(roots)
        cosine = (first * second).sum(axis=-1, keepdims=True)
        correlations_by_own_root = self._correlation_weight * (
            self.pair_slopes[0, :, :, None] * ((second - cosine * first) / first_vol)[:, :, None]
            + self.pair_slopes[1, :, :, None] * ((first - cosine * second) / second_vol)[:, :, None]
        )
        correlations_by_root = np.einsum("pq,pcfd->pcqfd", np.eye(len(roots)), correlations_by_own_root)
        short_end_by_root = _SHORT_END_WEIGHT * np.einsum(
            "pq,f,cd->pcqfd", np.eye(len(roots)), self._short_end_slope, np.eye(self.factors)
        )
        by_root = np.concatenate(
            [part.reshape(-1, *roots.shape) for part in (vols_by_root, correlations_by_root, short_end_by_root)]
        )
        by_parameter = (by_root * np.where(np.eye(self.factors), roots, 1))[..., *self._triangle]
        return np.vstack([by_parameter.reshape(len(by_root), -1), self._penalty])

    def gradient(self, parameters: Floats) -> Floats:
        """Of half the sum of squares. It is zero at the solution."""
        return self.misses(parameters) @ self.jacobian(parameters)

    def fitted_correlations(self, parameters: Floats) -> Floats:
        """Shape (pieces, correlations)."""
        (first, second), _ = self._pair_directions(self._roots(parameters))
        return (first * second).sum(axis=-1)

    @cached_property
    def _frozen_vols(self) -> Floats:
        """What the frozen weights must give for the exact prices to have the market's vols."""
        return self.vols / (1 - np.clip(self.convexities * self.vols**2, -_MOST_CONVEXITY, _MOST_CONVEXITY))

    @cached_property
    def _short_end_slope(self) -> Floats:
        """Of the short rate less the two-year rate, by the benchmark rates."""
        by_factor = 1 - decay_integrals(self.mean_reversions, np.array(2.0)) / 2
        return by_factor @ np.linalg.inv(benchmark_rates(self.mean_reversions))

    @property
    def _correlation_weight(self) -> float:
        """Many pairs together weigh as much as two would."""
        return _CORRELATION_WEIGHT * min(4 / len(self.correlations), 1) ** 0.5

    @cached_property
    def _triangle(self) -> tuple[Ints, Ints]:
        return np.tril_indices(self.factors)

    @cached_property
    def _penalty(self) -> Floats:
        size, per_piece = len(self.start), len(self._triangle[0])
        steps = (np.eye(size, k=per_piece) - np.eye(size))[:-per_piece]
        return np.vstack([_SMOOTHNESS_WEIGHT * steps, _PRIOR_WEIGHT * np.eye(size)])

    def _roots(self, parameters: Floats) -> Floats:
        """Shape (pieces, benchmark rates, drivers)."""
        roots, diagonal = np.zeros((len(PIECE_STARTS), self.factors, self.factors)), np.arange(self.factors)
        roots[:, *self._triangle] = parameters.reshape(len(roots), -1)
        roots[:, diagonal, diagonal] = np.exp(roots[:, diagonal, diagonal])
        return roots

    def _relative_vols(self, roots: Floats) -> Floats:
        return np.sqrt(self.variance_weights.reshape(len(self.vols), -1) @ (roots @ roots.transpose(0, 2, 1)).ravel())

    def _pair_directions(self, roots: Floats) -> tuple[Floats, Floats]:
        """Each correlated rate's unit vector among the drivers, and its vol: shape (2, pieces, correlations, -1)."""
        loadings = self.pair_slopes[:, None] @ roots
        vols = np.linalg.norm(loadings, axis=-1, keepdims=True)
        return loadings / vols, vols
