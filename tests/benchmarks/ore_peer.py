"""ORE's regression engine on a benchmark book: `python -m tests.benchmarks.ore_peer CASE PATHS OUT`.

ORE is handed finished curves, from the case's curves.csv. It bundles its own QuantLib, so this imports no other.
"""

import contextlib
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

VOLATILITY, MEAN_REVERSION, GRID = 0.007, 0.03, "3M"
INDICES = {"EUR-ESTER": "ESTR", "EUR-EURIBOR-6M": "EURIBOR6M"}


def xml(content):
    """A dict gives elements, whose key may carry attributes. A list repeats its key."""
    if not isinstance(content, dict):
        return str(content)
    return "".join(
        f"<{key}>{xml(item)}</{key.split()[0]}>"
        for key, value in content.items()
        for item in (value if isinstance(value, list) else [value])
    )


def parameters(**values):
    return {f'Parameter name="{name}"': value for name, value in values.items()}


def market_files(curves, credit, today):
    described, quotes = {"CurveDescription": "", "Currency": "EUR"}, {"SWAPTION/RATE_NVOL/EUR/1Y/1Y/ATM": VOLATILITY}
    yields, defaults = [], []
    for name in INDICES.values():
        rows = curves[curves["index"] == name]
        keys = [f"DISCOUNT/RATE/EUR/{name}/{pillar}" for pillar in rows.pillar]
        quotes |= dict(zip(keys, rows.discount_factor.tolist(), strict=True))
        segments = {"Direct": {"Type": "Discount", "Quotes": {"Quote": keys}}}
        yields.append({"CurveId": name, **described, "DiscountCurve": "", "Segments": segments})
    for name, rows in credit.groupby("name"):
        keys, recovery = (
            [f"CDS/CREDIT_SPREAD/{name}/SR/EUR/{tenor}" for tenor in rows.tenor],
            f"RECOVERY_RATE/RATE/{name}/SR/EUR",
        )
        quotes |= dict(zip([*keys, recovery], [*rows.spread.tolist(), float(rows.recovery.iloc[0])], strict=True))
        terms = {"Type": "SpreadCDS", "DiscountCurve": "Yield/EUR/ESTR", "DayCounter": "A365", "RecoveryRate": recovery}
        defaults.append({"CurveId": name, **described, **terms, "Quotes": {"Quote": keys}, "Conventions": "CDS"})
    # The model builder insists on a vol surface and its swap index, though it calibrates nothing.
    surface = {
        "CurveId": "VOL", "CurveDescription": "", "Dimension": "ATM", "VolatilityType": "Normal",
        "Extrapolation": "Flat", "DayCounter": "A365", "Calendar": "TARGET", "BusinessDayConvention": "F",
        "OptionTenors": "1Y", "SwapTenors": "1Y", "ShortSwapIndexBase": "EUR-CMS-1Y", "SwapIndexBase": "EUR-CMS-1Y",
    }  # fmt: skip
    conventions = {
        "Swap": {
            "Id": "SWAP", "FixedCalendar": "TARGET", "FixedFrequency": "Annual", "FixedConvention": "MF",
            "FixedDayCounter": "30/360", "Index": "EUR-EURIBOR-6M",
        },
        "SwapIndex": {"Id": "EUR-CMS-1Y", "Conventions": "SWAP"},
        "CDS": {
            "Id": "CDS", "SettlementDays": 0, "Calendar": "WeekendsOnly", "Frequency": "Quarterly",
            "PaymentConvention": "Following", "Rule": "CDS2015", "DayCounter": "A360", "SettlesAccrual": "true",
            "PaysAtDefaultTime": "true",
        },
    }  # fmt: skip
    links = {
        "Configuration": "",
        "SwapIndexCurves": {'SwapIndex name="EUR-CMS-1Y"': {"Discounting": "EUR-ESTER"}},
        "SwaptionVolatilities": {'SwaptionVolatility currency="EUR"': "SwaptionVolatility/EUR/VOL"},
        "DiscountingCurves": {'DiscountingCurve currency="EUR"': "Yield/EUR/ESTR"},
        "IndexForwardingCurves": {f'Index name="{theirs}"': f"Yield/EUR/{ours}" for theirs, ours in INDICES.items()},
        "DefaultCurves": {f'DefaultCurve name="{name}"': f"Default/EUR/{name}" for name in credit.name},
    }
    configuration = {
        "YieldCurves": {"YieldCurve": yields},
        "DefaultCurves": {"DefaultCurve": defaults},
        "SwaptionVolatilities": {"SwaptionVolatility": surface},
    }
    return {
        "market.txt": "".join(f"{today} {key} {value!r}\n" for key, value in quotes.items()),
        "curves.xml": {"CurveConfiguration": configuration},
        "conventions.xml": {"Conventions": conventions},
        "todays.xml": {"TodaysMarket": {f'{key} id="default"': value for key, value in links.items()}},
    }


def swap(trade):
    legs = []
    for kind, side, day_count, tenor, terms in (
        ("Fixed", "pay", "30/360 (Bond Basis)", "1Y", {"Rates": {"Rate": trade.fixed_rate}}),
        ("Floating", "receive", "A360", "6M", {"Index": "EUR-EURIBOR-6M", "FixingDays": 2}),
    ):
        rules = {
            "StartDate": trade.start, "EndDate": trade.end, "Tenor": tenor, "Calendar": "TARGET", "Convention": "MF",
            "TermConvention": "MF", "Rule": "Backward",
        }  # fmt: skip
        legs.append({
            "LegType": kind, "Payer": str(trade.side == side).lower(), "Currency": "EUR",
            "Notionals": {"Notional": trade.notional}, "DayCounter": day_count, "PaymentConvention": "MF",
            "ScheduleData": {"Rules": rules}, f"{kind}LegData": terms,
        })  # fmt: skip
    envelope = {"CounterParty": "CORPORATE", "NettingSetId": "SET0"}
    return {"TradeType": "Swap", "Envelope": envelope, "SwapData": {"LegData": legs}}


def simulation(paths, quarters):
    def constant(kind, value):
        return {"Calibrate": "N", "ParamType": "Constant", "TimeGrid": "", kind: "HullWhite", "InitialValue": value}

    euro, indices = {"Currency": "EUR"}, {"Index": list(INDICES)}
    model = {
        "CalibrationType": "None",
        "Volatility": constant("VolatilityType", VOLATILITY),
        "Reversion": constant("ReversionType", MEAN_REVERSION),
        "ParameterTransformation": {"ShiftHorizon": 0, "Scaling": 1},
    }
    tenors = ",".join(["1W", "1M", "3M", "6M", *(f"{years}Y" for years in range(1, 33))])
    return {
        "Parameters": {
            "Discretization": "Exact", "Grid": f"{quarters},{GRID}", "Calendar": "TARGET", "Scenario": "Simple",
            "Sequence": "SobolBrownianBridge", "Seed": 1, "Samples": paths, "DayCounter": "A365F",
        },
        "CrossAssetModel": {
            "DomesticCcy": "EUR", "Currencies": euro, "BootstrapTolerance": 1e-4,
            "InterestRateModels": {'LGM ccy="EUR"': model}, "ForeignExchangeModels": "",
            "InstantaneousCorrelations": "",
        },
        "Market": {
            "BaseCurrency": "EUR", "Currencies": euro, "Indices": indices,
            "YieldCurves": {"Configuration": {"Tenors": tenors, "Interpolation": "LogLinear", "Extrapolation": "Y"}},
            "AggregationScenarioDataCurrencies": euro, "AggregationScenarioDataIndices": indices,
        },
    }  # fmt: skip


def run_files(today, paths):
    def engines(model, engine, settings):
        product = {"Model": model, "ModelParameters": "", "Engine": engine, "EngineParameters": parameters(**settings)}
        return {"PricingEngines": {'Product type="Swap"': product}}

    regression = {
        "Training.Sequence": "MersenneTwisterAntithetic", "Training.Seed": 2, "Training.Samples": paths,
        "Training.BasisFunction": "Monomial", "Training.BasisFunctionOrder": 4,
        "Pricing.Sequence": "SobolBrownianBridge", "Pricing.Seed": 3, "Pricing.Samples": 0,
        "BrownianBridgeOrdering": "Steps", "SobolDirectionIntegers": "JoeKuoD7", "MinObsDate": "true",
        "RegressionOnExerciseOnly": "false",
    }  # fmt: skip
    setup = parameters(
        asofDate=today, inputPath=".", outputPath="out", logFile="log.txt", logMask=7, marketDataFile="market.txt",
        fixingDataFile="fixings.txt", implyTodaysFixings="Y", curveConfigFile="curves.xml",
        conventionsFile="conventions.xml", marketConfigFile="todays.xml", pricingEnginesFile="engines.xml",
        portfolioFile="portfolio.xml", observationModel="Disable", nThreads=2,
    )  # fmt: skip
    analytics = {
        'Analytic type="simulation"': parameters(
            active="Y", simulationConfigFile="simulation.xml", pricingEnginesFile="engines.xml", baseCurrency="EUR",
            observationModel="Disable", amc="Y", amcTradeTypes="Swap", amcPricingEnginesFile="regression.xml",
        ),
        'Analytic type="xva"': parameters(
            active="Y", csaFile="netting.xml", baseCurrency="EUR", exposureProfiles="Y", exposureProfilesByTrade="N",
            quantile=0.99, calculationType="Symmetric", cva="Y", dva="Y", dvaName="own",
        ),
    }  # fmt: skip
    return {
        "engines.xml": engines("DiscountedCashflows", "DiscountingSwapEngine", {}),
        "regression.xml": engines("CrossAssetModel", "AMC", regression),
        "netting.xml": {"NettingSetDefinitions": {"NettingSet": {"NettingSetId": "SET0", "ActiveCSAFlag": "false"}}},
        "ore.xml": {"ORE": {"Setup": setup, "Analytics": analytics}},
    }


def adjustments(case, paths):
    import ORE

    curves, credit, fixings, trades = (
        pd.read_csv(case / f"{name}.csv") for name in ("curves", "credit", "fixings", "trades")
    )
    today, fixings = curves.date[0], fixings[fixings["index"] == "EURIBOR6M"]
    quarters = int(np.ceil((pd.Timestamp(trades.end.max()) - pd.Timestamp(today)).days / 91)) + 1
    files = market_files(curves, credit.query("name in ('own', 'CORPORATE')"), today) | run_files(today, paths)
    files["fixings.txt"] = "".join(f"{row.date} EUR-EURIBOR-6M {row.rate}\n" for row in fixings.itertuples())
    files["portfolio.xml"] = {"Portfolio": {f'Trade id="{row.trade_id}"': swap(row) for row in trades.itertuples()}}
    files["simulation.xml"] = {"Simulation": simulation(paths, quarters)}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, content in files.items():
            Path(name).write_text(xml(content))
        settings = ORE.Parameters()
        settings.fromFile("ore.xml")
        ORE.OREApp(settings, False).run()
        rows = pd.read_csv("out/xva.csv")
    return pd.DataFrame({"cva": -rows.CVA, "dva": rows.DVA})[rows["#TradeId"].isna()]


if __name__ == "__main__":
    adjustments(Path(sys.argv[1]), int(sys.argv[2])).to_csv(sys.argv[3], index=False)
