"""`coastgate run`."""

import asyncio
import logging
import os
import signal
import time

from gateway import app
from gateway.cli.errors import fail
from gateway.cli.options import ConfigFile, read_config
from gateway.config import Config
from gateway.watchdog import exit_on_stall

log = logging.getLogger(__name__)


def run(config: ConfigFile) -> None:
    """Run the station until SIGTERM or Ctrl-C."""
    settings = read_config(config)
    logging.Formatter.converter = time.gmtime
    logging.basicConfig(
        format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%SZ"
    )
    for ours in ("gateway", "radio_drivers"):
        logging.getLogger(ours).setLevel(logging.INFO)
    try:
        asyncio.run(_serve(settings))
    except OSError as error:
        fail(error)


def stop_signal() -> asyncio.Event:
    stop = asyncio.Event()
    # A closed terminal must not leave a transmitter keyed, unless nohup says to carry on.
    hang_up = [] if signal.getsignal(signal.SIGHUP) is signal.SIG_IGN else [signal.SIGHUP]
    for number in (signal.SIGTERM, signal.SIGINT, *hang_up):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def _serve(config: Config) -> None:
    stop = stop_signal()
    async with app.running(config, os.environ.get("COASTGATE_ADMIN_TOKEN")), exit_on_stall():
        station = config.station
        log.info("%s (%s) is on watch: http://%s/", station.name, station.mmsi, config.api.listen)
        await stop.wait()
        log.info("stopping")
