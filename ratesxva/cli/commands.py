"""The commands. Each imports what it needs when it runs, so that `--help` is instant."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer, echo

import ratesxva as rx
from ratesxva.cli import flags

SOME_DATES_FAILED = 1

app = Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        echo(f"ratesxva {rx.__version__}")
        raise Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Interest-rate curves, swap values and XVA. Start with: ratesxva example case, then: ratesxva fva case."""


@app.command()
def curves(
    quotes: Annotated[Path, Argument(metavar="QUOTES", help="A quote file, or a case.", show_default=False)],
    out: flags.Out = flags.DEFAULT_OUT,
    unit: flags.Unit = "decimal",
) -> None:
    """Build each date's curves."""
    from ratesxva.cli import printing

    result = rx.build_curves(quotes, unit=unit)
    printing.finish(result, out, printing.curve_summary(result))
    if len(result.errors):
        raise Exit(SOME_DATES_FAILED)


@app.command()
def price(
    case: flags.Case,
    out: flags.Out = flags.DEFAULT_OUT,
    cashflows: Annotated[bool, Option("--cashflows", help="Also write every coupon.")] = False,
    date: flags.Date = None,
    unit: flags.Unit = "decimal",
) -> None:
    """Value trades under a perfect CSA."""
    from ratesxva.api.inputs import read_case
    from ratesxva.cli import printing
    from ratesxva.io.table import Reading

    result = rx.price(*read_case(case, ("quotes", "fixings"), Reading(unit), date), cashflows=cashflows)
    printing.finish(result, out, printing.summary(result.table, "npv", "fixed_rate", "fair_rate"))


@app.command()
def fva(
    case: flags.Case,
    out: flags.Out = flags.DEFAULT_OUT,
    collateral_fraction: Annotated[
        float | None,
        Option(parser=flags.rate, metavar="FRACTION", help="0 is no CSA, 1 is full. Default: the netting set's, or 1."),
    ] = None,
    collateral_spread: Annotated[
        float | None,
        Option(
            parser=flags.rate, metavar="RATE", help="Earned on collateral over OIS. Default: the netting set's, or 0."
        ),
    ] = None,
    confidence: flags.Confidence = 0.99,
    charge: flags.Charge = "lva,fva",
    stepwise: Annotated[
        bool, Option("--stepwise", help="Hold each row's exposure until the next, as Castagna does.")
    ] = False,
    date: flags.Date = None,
    unit: flags.Unit = "decimal",
) -> None:
    """LVA and FVA of each trade, from option strips."""
    from ratesxva.api.inputs import read_case
    from ratesxva.cli import printing
    from ratesxva.io.table import Reading

    result = rx.fva(
        *read_case(case, ("quotes", "fixings", "vols", "funding", "netting_sets"), Reading(unit), date),
        collateral_fraction=collateral_fraction,
        collateral_spread=collateral_spread,
        confidence=confidence,
        charge=charge,
        stepwise=stepwise,
    )
    printing.finish(result, out, printing.summary(result.table, "npv", "lva", "fva", "fair_rate", "break_even_rate"))


@app.command()
def reproduce(out: flags.Out = flags.DEFAULT_OUT) -> None:
    """Recompute the papers' tables."""
    from ratesxva.cli import printing

    result = rx.reproduce()
    printing.finish(result, out, *printing.paper_tables(result.table))


@app.command()
def example(
    folder: Annotated[Path | None, Argument(metavar="DIR", help="Where to write it.", show_default=False)] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Used when DIR is not given.")] = flags.DEFAULT_OUT,
) -> None:
    """Write the bundled, illustrative case, to run and to copy."""
    written = rx.example(folder or out)
    echo(f"Wrote an illustrative case to {written}. Next: ratesxva fva {written}")
