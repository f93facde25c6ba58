"""The least that any method built on lagged moments must do."""


def lagged_products(data, max_order):
    rows = len(data)
    return [data[lag:].T @ data[: rows - lag] for lag in range(max_order + 1)]
