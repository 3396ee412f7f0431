"""From the forms that people hold to all closes, beside the short Polars query that they would write."""

import forms
import held
import pytest
import synthetic

import pyocp


@pytest.fixture(scope="module")
def ticks(trades):
    return held.trades(synthetic.make_day(trades // 4))


@pytest.mark.parametrize("name", held.FORMS)
def test_form(ticks, folder, name, race, report):
    make, target = held.FORMS[name]
    form = make(ticks, folder)
    seconds, results = race(
        {
            "pyocp": lambda: pyocp.official_closes(form.source, listing=form.listing, **held.SCENARIO),
            "query": form.query,
        }
    )
    ours = {symbol: price for symbol, price in forms.answers(results["pyocp"]).items() if price}
    assert ours.keys() == results["query"].keys()
    assert all(abs(price * 1e6 - ours[symbol]) < 0.501 for symbol, price in results["query"].items())
    rates = ", ".join(f"{who} {len(ticks) / value / 1e6:.1f}" for who, value in seconds.items())
    report(name, f"{seconds['query'] / seconds['pyocp']:.2f}x (M rows/s: {rates})", target)
