"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

_READING = "Reading the files"


def rate(text: str | float) -> float:
    """A decimal, or a number with % or bp."""
    from ratesxva.io.cells import number

    try:
        return number(str(text))[0]
    except ValueError as error:
        raise BadParameter(str(error)) from None


DEFAULT_OUT = Path("out")
Case = Annotated[Path, Argument(metavar="CASE", help="A folder of input files.", show_default=False)]
Out = Annotated[Path, Option(metavar="DIR", help="Where to write the results.")]
Date = Annotated[str | None, Option(help="The valuation date, if the quotes hold several.", rich_help_panel=_READING)]
Unit = Annotated[
    str,
    Option(
        help=(
            "Of bare rates, spreads and vols: decimal or percent, "
            "or for single files as in quotes=percent,vols=percent."
        ),
        rich_help_panel=_READING,
    ),
]
Confidence = Annotated[float, Option(parser=rate, metavar="LEVEL", help="The quantile of the PFE.")]
Charge = Annotated[str, Option(metavar="NAMES", help="The adjustments that a break-even rate covers.")]
