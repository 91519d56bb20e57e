"""What a real arm did, from a flight record, a bag or a table, and the lag of its drives."""

from sidestep_bringup.logs.files import read_log
from sidestep_bringup.logs.identify import Lags, identify_lags

__all__ = ["Lags", "identify_lags", "read_log"]
