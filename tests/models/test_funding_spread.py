import numpy as np
import pytest
from scipy.integrate import quad

import ratesxva as rx
from ratesxva.models.mean_reversion import double_decay_integral
from ratesxva.models.vanilla import black

MODEL = rx.FundingModel(volatility=0.015, mean_reversion=0.05, correlation=0.4)


@pytest.fixture(scope="module")
def simulation():
    """Ten years of a Hull-White rate and the fitted spread, by small steps, on flat curves at zero."""
    step, count = 0.05, 40_000
    normals = np.random.default_rng(7).standard_normal((400, count // 2))
    normals = np.linalg.solve(np.linalg.cholesky(normals @ normals.T * 2 / count), normals)  # exact second moments
    driver, rate, spread, rate_sum, spread_sum = np.zeros((5, count))
    seen = {}
    for time, pair in zip(np.arange(1, 201) * step, normals.reshape(200, 2, -1), strict=True):
        own, other = (np.concatenate([half, -half]) * np.sqrt(step) for half in pair)
        before = rate + 0, spread + 0
        driver += own
        rate += -0.03 * rate * step + 0.008 * own
        spread += -0.05 * spread * step + 0.015 * (0.4 * own + np.sqrt(1 - 0.16) * other)
        middle = time - step / 2
        rate_sum += ((rate + before[0]) / 2 + (0.008 * -np.expm1(-0.03 * middle) / 0.03) ** 2 / 2) * step
        spread_sum += (
            (spread + before[1]) / 2 + MODEL.spread_drift(middle, rate_volatility=0.008, rate_mean_reversion=0.03)
        ) * step
        seen[round(time, 2)] = driver + 0
    return seen, np.exp(-rate_sum), np.exp(-spread_sum)


def test_the_fitted_spread_gives_back_the_funding_curve(simulation):
    _, discount, funding = simulation
    assert discount.mean() == pytest.approx(1, abs=3e-4)
    assert (discount * funding).mean() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("first", "last"), [(10, 10), (8, 8), (6, 10)])
def test_simulation_confirms_the_convexity_of_a_rate(simulation, first, last):
    seen, discount, funding = simulation
    rate = 0.007 * np.mean([values for time, values in seen.items() if first <= time <= last], axis=0)
    shift = np.average(rate, weights=discount * funding) - np.average(rate, weights=discount)
    assert shift == pytest.approx(MODEL.forward_convexity(0.007, first, 10, last_fixing=last), rel=0.015)


def test_simulation_confirms_the_forward_and_smile_of_an_asset(simulation):
    seen, _, funding = simulation
    asset = 100 * np.exp(0.3 * seen[10] - 0.45)
    assert np.average(asset, weights=funding) / asset.mean() - 1 == pytest.approx(
        MODEL.asset_convexity(0.3, 10), rel=0.02
    )
    smile = MODEL.smile([60, 100, 140], csa_forward=100, volatility=0.3, expiry=10)
    puts = [np.average(np.maximum(strike - asset, 0), weights=funding) for strike in smile.strike]
    np.testing.assert_allclose(smile.exact_put, puts, rtol=0.01)
    assert MODEL.zero_strike_call(100, 0.3, 10, funding_rate=0.03) == pytest.approx(
        np.exp(-0.3) * np.average(asset, weights=funding), rel=0.01
    )


def test_the_smile_is_the_integral_of_the_tilted_density():
    smile = MODEL.smile([50, 120], csa_forward=100, volatility=0.3, expiry=10)
    slope = 100 * MODEL.asset_convexity(0.3, 10) / (100**2 * np.expm1(0.9))

    def weighted_payoff(z, strike):
        asset = 100 * np.exp(np.sqrt(0.9) * z - 0.45)
        return max(strike - asset, 0) * (1 + slope * (asset - 100)) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    np.testing.assert_allclose(
        smile.put, [quad(weighted_payoff, -9, 2, args=(k,), limit=200)[0] for k in smile.strike], rtol=1e-7
    )
    np.testing.assert_allclose(black(np.array(100.0), smile.strike, smile.volatility * np.sqrt(10), -1), smile.put)


@pytest.mark.parametrize("speed", [0, 1e-14, 1e-7, 9.9e-4, 1.01e-3, 0.3])
def test_exact_as_mean_reversion_vanishes(speed):
    expected = quad(lambda t: -np.expm1(-speed * t) / speed if speed else t, 0, 10)[0]
    assert double_decay_integral(speed, np.array(10.0)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "call",
    [
        lambda: rx.FundingModel(volatility=-0.01),
        lambda: rx.FundingModel(correlation=1.2),
        lambda: rx.FundingModel(mean_reversion=float("nan")),
        lambda: MODEL.asset_convexity(-0.3, 1),
        lambda: MODEL.forward_convexity(0.007, 2, 1),
        lambda: rx.FundingModel(volatility=0.015, correlation=-0.4).smile(
            [1e6], csa_forward=100, volatility=0.3, expiry=0.1
        ),
    ],
)
def test_impossible_inputs_are_refused(call):
    with pytest.raises(rx.InputError):
        call()
