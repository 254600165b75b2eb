"""Prometheus metrics, counted from the events."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from prometheus_client import CollectorRegistry, Counter, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gateway.records.events import CallEvent, MessageEvent, RadioEvent, Stage
from gateway.records.journal import Journal
from gateway.records.kinds import Entry


class Metrics(Collector):
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._live: set[str] = set()
        self._ended: deque[str] = deque(maxlen=100)
        """A step may follow a call's end, and must not count it again."""
        self._radios: dict[str, str] = {}
        self.strangers_refused: Callable[[], int] = lambda: 0
        """The trunk counts these, since they leave no event."""
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)
        self._calls = self._counter("calls", "Finished attempts", "direction", "band", "cause")
        self._seconds = self._counter("chargeable_seconds", "Conversation", "direction", "band")
        self._messages = self._counter("dsc_messages", "DSC calls", "radio", "outcome")

    def count(self, entry: Entry) -> None:
        match entry:
            case CallEvent(record=record) if record.stage is not Stage.ENDED:
                self._live.add(record.id)
            case CallEvent(record=record) if record.id not in self._ended:
                self._live.discard(record.id)
                self._ended.append(record.id)
                labels = (record.direction, record.band or "")
                self._calls.labels(*labels, record.end_cause).inc()
                self._seconds.labels(*labels).inc(record.chargeable_seconds)
            case MessageEvent() if entry.sent or entry.expansion is None:
                outcome = "sent" if entry.sent else "damaged" if entry.damaged else "heard"
                self._messages.labels(entry.radio, outcome).inc()
            case RadioEvent():
                self._radios[entry.radio] = entry.state

    def collect(self) -> Iterator[Metric]:
        meaning = "SIP requests refused because they came from no trunk"
        yield CounterMetricFamily("coastgate_sip_strangers", meaning, self.strangers_refused())
        yield _gauge("live_calls", "Calls in progress", [], {(): len(self._live)})
        radios = dict.fromkeys(self._radios.items(), 1)
        yield _gauge("radio_state", "1 for each radio's state", ["radio", "state"], radios)
        alarms = {(source,): 1 for source in self._journal.alarms.standing}
        yield _gauge("alarm", "1 for each standing alarm", ["source"], alarms)
        backlog = {(name,): events for name, events in self._journal.backlog().items()}
        yield _gauge("journal_backlog", "Events not yet delivered", ["consumer"], backlog)

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"coastgate_{name}", meaning, labels, registry=self.registry)


def _gauge(name: str, meaning: str, labels: list[str], values: dict[Any, int]) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"coastgate_{name}", meaning, labels=labels)
    for key, value in values.items():
        gauge.add_metric(key, value)
    return gauge
