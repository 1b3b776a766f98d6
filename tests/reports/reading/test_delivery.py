import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from wanlab.reports.reading.delivery import delivery_figures


def series(**columns):
    """A second, in which 2% of 2,000 packets are lost."""
    rates = {
        "demand": 10,
        "model_sent": 10,
        "model_delivered": 9.8,
        "offered": 10,
        "delivered": 9.8,
        "lost": 0.2,
    }
    return pd.DataFrame(
        {"class": "x", "seconds": np.arange(20) / 20, "sent": 100, "held_back": 0} | rates | columns
    )


def test_the_interval_is_binomial_in_what_was_admitted():
    exact = binomtest(1960, 2000).proportion_ci()
    assert delivery_figures(series())["delivered_interval"]["x"] == pytest.approx(exact)
    assert delivery_figures(series(demand=20, held_back=10))["delivered_interval"]["x"] == pytest.approx(
        np.divide(exact, 2)
    )
    assert delivery_figures(series(offered=None, sent=None))["delivered_interval"] == {"x": None}


@pytest.mark.parametrize(
    ("columns", "seconds"),
    [
        ({"lost_at_random": 0}, 1),
        ({"lost_at_random": 0.2}, 0),
        (
            {"lost_at_random": 0.2, "lost": [0.2] * 15 + [3] * 5, "model_delivered": [9.8] * 15 + [7] * 5},
            0.25,
        ),
        ({"offered": None, "sent": None, "model_lost_at_random": 0.2}, 0),
    ],
)
def test_stated_random_loss_is_no_shortfall(columns, seconds):
    figures = delivery_figures(series(**columns))
    assert figures["seconds_short"] == figures["model_seconds_short"] == {"x": seconds}
