import os

import numpy as np
import pandas as pd
import pytest

import ratesxva as rx
from ratesxva.io.forms.writing import write_csv, write_files


def test_csv_keeps_full_precision_and_text(tmp_path):
    numbers = np.append(np.random.default_rng(1).normal(size=5) * 10.0 ** np.arange(-20, 30, 10), np.nan)
    write_csv(pd.DataFrame({"id": ["007", 'a,"b"', "=1+1", "-5", "@x", "é"], "x": numbers}), tmp_path / "t.csv")
    back = pd.read_csv(tmp_path / "t.csv", dtype={"id": str}, float_precision="round_trip")
    assert back.id.tolist() == ["007", 'a,"b"', "'=1+1", "-5", "'@x", "é"]
    np.testing.assert_array_equal(back.x, numbers)


@pytest.mark.parametrize("failing", ["write", "swap"])
@pytest.mark.parametrize(
    ("cause", "raised", "message"),
    [
        (OSError(28, "No space left on device"), rx.InputError, "No space left"),
        (KeyboardInterrupt(), KeyboardInterrupt, None),
    ],
)
def test_a_full_disk_or_an_interrupt_leaves_earlier_output_whole(
    tmp_path, monkeypatch, failing, cause, raised, message
):
    for name in "ab":
        (tmp_path / name).write_text("earlier")
    replace = os.replace

    def fail(_):
        raise cause

    def locked(source, target):
        return fail(source) if source == tmp_path / "b" else replace(source, target)

    def write(path):
        path.write_text("new")

    if failing == "swap":
        monkeypatch.setattr(os, "replace", locked)
    with pytest.raises(raised, match=message):
        write_files(tmp_path, {"a": write, "new": write, "b": fail if failing == "write" else write})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "earlier", "b": "earlier"}
