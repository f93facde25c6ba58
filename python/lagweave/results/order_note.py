"""What a summary says of the order that was chosen, and of the rows that it left."""

from lagweave.data.sample import Sample
from lagweave.process.model import Process
from lagweave.results.criteria_table import CriteriaTable, orders_tried


def order_notes(process: Process, criteria: CriteriaTable) -> list[str]:
    """A note if the search ended at either end of its range."""
    # VARMA's orders are pairs (p, q).
    tried = [order if isinstance(order, tuple) else (order,) for order in orders_tried(criteria)]
    if len(set(tried)) < 2:
        return []
    chosen = (process.order, len(process.ma_coefs))[: len(tried[0])]
    largest = [max(orders) for orders in zip(*tried, strict=True)]
    if not any(chosen):
        advice = " To fit and test a lag all the same, give order=1." if len(chosen) == 1 else ""
        return [f"The chosen order is 0: no lag was found to help predict the series.{advice}"]
    if any(0 < most == order for order, most in zip(chosen, largest, strict=True)):
        return [
            "The chosen order is the largest that was tried, so longer lags may matter. If the "
            "rows allow it, give a larger max_order=."
        ]
    return []


def lost_rows_notes(sample: Sample, nobs: int) -> list[str]:
    """A note if the fit rests on under half of the rows."""
    n_rows, complete = len(sample.segments.values), sample.n_windows(0)
    if 2 * nobs >= n_rows:
        return []
    losses = {
        "have a missing value": n_rows - complete,
        "have too few unbroken rows before them for the lags": complete - nobs,
    }
    causes = ", and ".join(f"{count} {cause}" for cause, count in losses.items() if count > 1)
    return [f"Only {nobs} of the {n_rows} rows were used: {causes}."]
