"""Routes for the station as it runs. None of them needs the database."""

import asyncio
import json
import logging
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, TypeAdapter

from gateway.api.context import Operator, TheOffice
from gateway.api.paging import Page
from gateway.dsc.symbols import Band
from gateway.dsc.values import Position
from gateway.procedures.common.radio import Role
from gateway.procedures.switchboard import Switchboard
from gateway.records.events import CallRecord
from gateway.records.fields import Form
from gateway.records.files import replace_file
from gateway.records.refusal import Refusal
from gateway.records.stamps import utc_now
from gateway.station.radio import StationRadio
from gateway.station.station import Station

log = logging.getLogger(__name__)


class Overview(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    name: str
    mmsi: str
    position: Position | None
    gateway: str
    version: str
    time: datetime
    parts: dict[str, bool]
    """Whether each is well: the trunk, the journal, and each consumer of the journal."""


class Waiting(BaseModel):
    call: CallRecord
    seconds_left: float


class Radio(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    name: str
    site: str
    role: Role
    band: Band
    channel: str
    receive_hz: int
    transmit_hz: int
    state: str
    """"idle", "in_use", "held", "out_of_service" or "failed"."""
    fault: str | None
    in_service: bool
    held: bool
    carrier: bool
    transmitting: bool
    receive_dbfs: float | None
    """The level at the end of the latest over, if there has been one."""
    transmit_dbfs: float | None


class RadioChanges(Form):
    in_service: bool | None = None
    """Out of service, a radio finishes its call and takes no other, but still listens."""
    held: bool | None = None
    """A working radio that is held is kept for manual calls."""

    def apply(self, radio: StationRadio) -> None:
        if self.in_service is not None:
            radio.in_service = self.in_service
        if self.held is not None and radio.role is Role.WORKING:
            radio.held = self.held


_Saved = TypeAdapter(dict[str, RadioChanges])


def control_routes(station: Station, switchboard: Switchboard, data_dir: Path) -> APIRouter:
    """Also leaves each radio as the operator had it when the station last stopped."""
    router = APIRouter(tags=["station"])
    radios = {radio.name: radio for radio in station.radios}
    path, saving = data_dir / "radios.json", asyncio.Lock()
    software = version("coastgate")
    for name, changes in _restore(path).items():
        if name in radios:
            changes.apply(radios[name])

    @router.get("/station")
    async def read_station(office: TheOffice) -> Overview:
        journal, coast = office.journal, switchboard.coast
        parts = ("journal", *sorted(journal.backlog()))
        return Overview(
            name=office.station,
            mmsi=coast.terms.mmsi,
            position=coast.terms.position,
            gateway=journal.gateway,
            version=software,
            time=utc_now(),
            parts={"trunk": coast.trunk.available}
            | {part: part not in journal.alarms.standing for part in parts},
        )

    @router.get("/live-calls")
    async def list_live_calls() -> Page[CallRecord]:
        """This gateway's calls in progress. `chargeable_seconds` moves on every 5 s."""
        return Page(items=switchboard.live_calls()[::-1])

    @router.delete("/live-calls/{id}", status_code=204)
    async def clear_call(office: TheOffice, who: Operator, id: str) -> None:
        """Clear a call, or take it out of the ring-back queue."""
        if not switchboard.clear(id):
            raise Refusal.not_found("call in progress with that id")
        office.audit(who, "call.clear", id)

    @router.get("/queue")
    async def list_queue() -> Page[Waiting]:
        """The ships that wait for a ring-back, the first in line first."""
        queue = switchboard.ring_back_queue()
        return Page(items=[Waiting(call=call, seconds_left=left) for call, left in queue])

    @router.get("/radios")
    async def list_radios() -> Page[Radio]:
        """In the order of the configuration."""
        return Page(items=[_describe(radio) for radio in station.radios])

    @router.patch("/radios/{name:path}")
    async def change_radio(
        office: TheOffice, who: Operator, name: str, changes: RadioChanges
    ) -> Radio:
        """Take a radio out of service, hold it, or put it back. This outlasts a restart."""
        if name not in radios:
            raise Refusal.not_found("radio with that name")
        if changes.held and radios[name].role is not Role.WORKING:
            raise Refusal.conflict("only a working radio can be held")
        changes.apply(radios[name])
        office.audit(who, "radio.change", name, **changes.model_dump(exclude_none=True))
        async with saving:
            saved = {r.name: {"in_service": r.in_service, "held": r.held} for r in station.radios}
            try:
                await asyncio.to_thread(replace_file, path, [json.dumps(saved)])
            except OSError as error:
                log.error("a restart will forget this change to radio %s: %s", name, error)
        return _describe(radios[name])

    return router


def _restore(path: Path) -> dict[str, RadioChanges]:
    try:
        return _Saved.validate_json(path.read_bytes())
    except FileNotFoundError:
        return {}
    except (OSError, ValueError):
        log.warning("%s is unreadable, so every radio starts in service", path)
        return {}


def _describe(radio: StationRadio) -> Radio:
    receive, transmit = radio.transceiver.levels
    return Radio(
        name=radio.name,
        site=radio.site,
        role=radio.role,
        band=radio.band,
        channel=radio.channel.name,
        receive_hz=radio.channel.receive_hz,
        transmit_hz=radio.channel.transmit_hz,
        state=radio.state,
        fault=radio.fault,
        in_service=radio.in_service,
        held=radio.held,
        carrier=radio.carrier,
        transmitting=radio.transceiver.keyed,
        receive_dbfs=round(receive.rms_dbfs, 1) if receive else None,
        transmit_dbfs=round(transmit.rms_dbfs, 1) if transmit else None,
    )
