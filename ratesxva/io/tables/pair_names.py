"""The `index` column of the tables in which it may be a currency pair."""

from collections.abc import Callable, Mapping

from ratesxva.conventions.index_names import name_key
from ratesxva.conventions.indices import Index
from ratesxva.conventions.pairs import USD, Pair, named_pair
from ratesxva.io.forms import names


def pair_against_usd(text: str, indices: Mapping[str, Index]) -> Pair:
    """Written either way round."""
    if not (pair := named_pair(text, indices)):
        raise ValueError(f"{text!r} is not a pair such as EURUSD, of two currencies that each have an index")
    if USD not in (pair.base, pair.counter):
        raise ValueError(f"{pair.name} is a cross, which goes through USD. Give each currency's pair against USD")
    return pair


def index_or_pair_name(indices: Mapping[str, Index]) -> Callable[[str], str]:
    """A pair must be against USD, and in the market's order."""
    index_name = names.index_name(indices)

    def parse(text: str) -> str:
        if text in indices or not named_pair(text, indices):
            return index_name(text)
        if (name := pair_against_usd(text, indices).name) != name_key(text):
            raise ValueError(f"the market quotes {text!r} as {name}. Give it that way round")
        return name

    return parse
