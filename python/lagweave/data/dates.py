"""What the rest of the package needs of `data.time`."""

from lagweave.data.time.continuation import continue_index
from lagweave.data.time.labels import as_dates, is_dated
from lagweave.data.time.order import check_time_order

__all__ = ["as_dates", "check_time_order", "continue_index", "is_dated"]
