"""sidestep identify"""

from sidestep_bringup.commands._running import Controller, Log
from sidestep_description.common import InputError


def identify(log: Log, controller: Controller = None) -> None:
    """Find the lag of an arm's drives from a log of its motion, and give the parameters to set."""
    from sidestep_bringup.logs import identify_lags, read_log

    record = read_log(log, controller)
    try:
        found = identify_lags(record)
    except InputError as error:
        raise InputError(f"{log}: {error}") from None
    used = record.about.parameters.get("lead")
    print(f"The drives lag {1e3 * found.lag:.1f} ms" + ("." if used is None else f"; lead was {used} s."))
    width = max(map(len, record.about.joints))
    for joint in record.about.joints:
        if fit := found.fits.get(joint):
            words = f"{1e3 * fit.lag:5.1f} ± {max(1e3 * fit.doubt, 0.1):.1f} ms"
            words += f", of which dead time {1e3 * fit.dead_time:.0f} ms"
        else:
            words = found.untold[joint]
        print(f"  {joint:{width}}  {words}")
    print(f"Set, under the controller's ros__parameters:\n  lead: {found.lead:.4f}")
    print(f"and in a scenario of this cell:\n  drive: {{lag: {found.lead:.4f}}}")
    for note in found.notes:
        print(f"Note: {note}")
