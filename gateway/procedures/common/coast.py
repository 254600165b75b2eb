"""Everything that a procedure works with."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field

from gateway.procedures.common.directory import Directory
from gateway.procedures.common.operator import Operator
from gateway.procedures.common.pager import Pager
from gateway.procedures.common.pool import ChannelPool
from gateway.procedures.common.radio import PlayToCaller, Radio
from gateway.procedures.common.repeats import NEXT_ATTEMPT, SECOND_CALL, Repeats
from gateway.procedures.common.terms import Terms
from gateway.procedures.common.whereabouts import Whereabouts
from gateway.records.events import Publish
from gateway.telephony.line import Trunk

Flushed = Callable[[], Awaitable[object]]
"""Returns once all that has been published is on disk, or the disk has refused it."""


@dataclass(kw_only=True)
class Coast:
    terms: Terms
    radios: Sequence[Radio]
    trunk: Trunk
    directory: Directory
    publish: Publish
    flushed: Flushed
    play_to_caller: PlayToCaller
    whereabouts: Whereabouts = field(default_factory=Whereabouts)
    operator: Operator = field(default_factory=Operator)

    def __post_init__(self) -> None:
        self.pool = ChannelPool(self.radios, self.terms.max_calls)
        self.pager = Pager()
        self.repeats = Repeats(SECOND_CALL, NEXT_ATTEMPT)
        """Of the operator's routine calls, by ship."""
