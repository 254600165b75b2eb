"""What the automatic service does alike on VHF and MF/HF before a channel is given."""

from dataclasses import replace

from gateway.dsc.calls import AutomaticCall, AutomaticUnable
from gateway.dsc.symbols import Eos, Reason
from gateway.dsc.values import Frequencies
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.directory import Permit
from gateway.procedures.common.radio import Channel
from gateway.records.events import Cause


def admit(coast: Coast, request: AutomaticCall, calling: Channel) -> Permit | Cause:
    permit = coast.directory.permit(request.sender, request.number, calling.transmit_hz)
    return permit if isinstance(permit, Cause) or coast.trunk.available else Cause.NO_TRUNK


def able(request: AutomaticCall, frequencies: Frequencies) -> AutomaticCall:
    # Interpretation (M.689 §2.2.2, M.493 §8.3.1): both telecommands are echoed, duplex too.
    return replace(
        request,
        to=request.sender,
        sender=request.to,
        frequencies=frequencies,
        position=None,
        eos=Eos.BQ,
    )


def unable(request: AutomaticCall, reason: Reason) -> AutomaticUnable:
    return AutomaticUnable(
        to=request.sender,
        category=request.category,
        sender=request.to,
        reason=reason,
        number=request.number,
    )
