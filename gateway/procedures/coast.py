"""Everything that a procedure works with."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field

from gateway.procedures.directory import Directory
from gateway.procedures.operator import Operator
from gateway.procedures.pager import Pager
from gateway.procedures.pool import ChannelPool
from gateway.procedures.radio import PlayToCaller, Radio
from gateway.procedures.repeats import NEXT_ATTEMPT, SECOND_CALL, Repeats
from gateway.procedures.terms import Terms
from gateway.procedures.whereabouts import Whereabouts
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
