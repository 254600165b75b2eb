"""One life of the station's process, wired as in `gateway.app`, less SIP, MQTT and the API."""

import shutil
from contextlib import AsyncExitStack
from pathlib import Path
from random import Random

from benchmarks.sea.checks import Checks
from benchmarks.sea.database import Client, Server
from benchmarks.sea.ether import Ether
from benchmarks.sea.shore import Rig
from benchmarks.sea.telephones import Network
from gateway.app import CallPath
from gateway.billing.spending import Spending
from gateway.config import Config
from gateway.records.delivery import delivering
from gateway.records.journal import Journal
from gateway.records.kinds import Entry
from gateway.records.permission import Permissions
from gateway.records.replica import Replica
from gateway.telephony.dial_plan import DialPlan


class Process:
    def __init__(
        self,
        config: Config,
        data_dir: Path,
        server: Server,
        ether: Ether,
        checks: Checks,
        random: Random,
    ) -> None:
        self.running = False
        self.rigs = [Rig(ether, radio, checks) for radio in config.radio]
        self.network = Network(random, checks)
        self.database = Client(server, data_dir)
        self.journal = Journal(data_dir)
        self._config = config
        self._checks = checks
        self._random = random
        self._killed = False
        self._stack = AsyncExitStack()

    async def start(self) -> None:
        enter, config = self._stack.enter_async_context, self._config
        journal, database, plan = self.journal, self.database, DialPlan(config.service)
        journal.listen(self._published)
        await enter(journal)
        self.replica = await enter(Replica(database, journal.alarms))
        await enter(delivering(journal, database, plan))
        spending = await enter(Spending(journal, database, self.replica, plan))
        self.call_path = CallPath(
            config,
            transceivers=self.rigs,
            trunk=self.network,
            directory=Permissions(config.service, journal, self.replica, spending),
            publish=journal.publish,
            alarms=journal.alarms,
            random=self._random,
            flushed=journal.flushed,
        )
        self.call_path.desk.resume(journal.open_incidents)
        await enter(self.call_path.running())
        self.running = True

    async def stop(self) -> None:
        self.running = False
        self._checks.stopping()
        await self._stack.aclose()
        self._checks.stopped(self)

    async def kill(self, data_dir: Path) -> None:
        """As `kill -9`. Its disk as it is now becomes `data_dir`, and it unwinds unseen."""
        self.running, self._killed = False, True
        shutil.copytree(self.journal.data_dir, data_dir)
        self._checks.killed(unwritten=self.journal._published - self._on_disk())
        self.database.cut_off = True
        for part in (*self.rigs, self.network):
            part.cut_off()
        await self._stack.aclose()

    def _on_disk(self) -> int:
        return self.journal._outbox.resume()[0]

    def _published(self, entry: Entry) -> None:
        if not self._killed:
            self._checks.published(entry)
