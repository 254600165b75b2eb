"""Changes to the ships and the tariffs. Each is audited in the transaction that makes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError
from sqlalchemy import Table, bindparam, delete, insert, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from gateway.billing.tariffs import Tariff
from gateway.records import tables
from gateway.records.database import Database
from gateway.records.kinds import AuditEvent
from gateway.records.refusal import Refusal, faults_of
from gateway.records.ships import Ship
from gateway.records.stamps import new_id, utc_now

Row = dict[str, Any]
Item = Ship | Tariff


@dataclass(frozen=True)
class Change:
    before: Row | None
    after: Item | None


@dataclass(frozen=True)
class Register:
    noun: str
    form: type[Item]
    unique: tuple[str, ...] = ()
    """Fields besides the key that no two may share."""

    @property
    def table(self) -> Table:
        return tables.metadata.tables[f"{self.noun}s"]

    def fields(self, row: Mapping[str, Any]) -> Row:
        return {name: row[name] for name in self.form.model_fields}

    async def read(self, connection: AsyncConnection, key: str) -> Row:
        found = await connection.execute(select(self.table).where(self.table.c.id == key))
        if row := found.mappings().first():
            return dict(row)
        raise Refusal.not_found(f"{self.noun} {key}")

    async def add(self, database: Database, actor: str, item: Item) -> Row:
        async with database.writing() as connection:
            return await self._save(connection, actor, None, item)

    async def amend(self, database: Database, actor: str, key: str, changes: Row) -> Row:
        async with database.writing() as connection:
            before = await self.read(connection, key)
            try:
                item = self.form.model_validate(self.fields(before) | changes)
            except ValidationError as error:
                raise Refusal.invalid(faults_of(error.errors())) from None
            return await self._save(connection, actor, before, item)

    async def remove(self, database: Database, actor: str, key: str) -> None:
        async with database.writing() as connection:
            await self.apply(connection, actor, [Change(await self.read(connection, key), None)])

    async def apply(
        self, connection: AsyncConnection, actor: str, changes: Sequence[Change]
    ) -> None:
        # Every old row goes before any new one comes, so two ships can swap their numbers.
        old = [{"key": change.before["id"]} for change in changes if change.before]
        if old:
            gone = delete(self.table).where(self.table.c.id == bindparam("key"))
            await connection.execute(gone, old)
        now = {"created_at": utc_now()}
        new = [
            dict(change.after, id=change.after.key, created_at=(change.before or now)["created_at"])
            for change in changes
            if change.after
        ]
        if new:
            await connection.execute(insert(self.table), new)
        await audit(connection, *(self._audited(actor, change) for change in changes))
        await revise(connection)

    async def _save(
        self, connection: AsyncConnection, actor: str, before: Row | None, item: Item
    ) -> Row:
        values, ids = dict(item, id=item.key), self.table.c.id
        for name in ("id", *self.unique):
            query = select(ids).where(self.table.c[name] == values[name])
            other = values[name] and await connection.scalar(query)
            if other and other != (before and before["id"]):
                clash = "exists already" if name == "id" else f"has that {name} already"
                raise Refusal.conflict(f"the {self.noun} {other} {clash}")
        await self.apply(connection, actor, [Change(before, item)])
        return await self.read(connection, item.key)

    def _audited(self, actor: str, change: Change) -> AuditEvent:
        before = self.form.model_validate(self.fields(change.before)) if change.before else None
        states = {"before": before, "after": change.after}
        verb = "change" if before and change.after else "remove" if before else "add"
        item = change.after or before
        assert item
        detail = {name: each and each.model_dump(mode="json") for name, each in states.items()}
        action = f"{self.noun}.{verb}"
        return AuditEvent(actor=actor, action=action, subject=item.key, detail=detail)


SHIPS = Register("ship", Ship, unique=("ssfc", "direct_number"))
TARIFFS = Register("tariff", Tariff)


async def audit(connection: AsyncConnection, *events: AuditEvent) -> None:
    await connection.execute(insert(tables.audit), [vars(event) for event in events])


async def revise(connection: AsyncConnection) -> None:
    """Tell every gateway that its copy of the ships, tariffs and tokens is out of date."""
    await connection.execute(update(tables.revision).values(id=new_id()))
