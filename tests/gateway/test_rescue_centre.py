import pytest

from gateway import rescue_centre
from gateway.records import journal as journal_module
from gateway.records.events import Incident
from gateway.records.journal import Journal
from gateway.records.stamps import utc_now
from gateway.rescue_centre import CONSUMER, RescueCentreSettings, informing
from tests.office import eventually, message
from tests.rescue_centre import SECRET, RescueCentre


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(journal_module, "RETRY_S", 0.05)


def incident(id, revision=1):
    return Incident(id=id, revision=revision, opened_at=utc_now(), taken_up_by="Åse")


def webhook(centre, journal):
    return informing(RescueCentreSettings(url=centre.url, secret=SECRET), journal, "002329999")


def delivered(centre):
    return [(each["event"]["id"], each["event"]["revision"]) for each in centre.accepted]


async def test_an_incident_is_signed_and_sent_again_until_it_is_accepted(tmp_path, monkeypatch):
    monkeypatch.setattr(rescue_centre, "ANSWER_S", 1)
    centre = RescueCentre()
    centre.statuses = [204, 500, 302, None, 401]
    async with centre.listening(), Journal(tmp_path) as journal, webhook(centre, journal):
        for event in (incident("a"), message(), incident("b"), incident("b", 2)):
            journal.publish(event)
        await eventually(lambda: ("b", 2) in delivered(centre))
        await eventually(lambda: not journal.alarms.standing)
    assert (delivered(centre), centre.statuses) == ([("a", 1), ("b", 2)], [])
    assert (
        centre.accepted[0] | {"version": 1, "kind": "distress", "station": "002329999"}
        == centre.accepted[0]
    )


async def test_an_outage_raises_an_alarm_and_what_it_held_up_outlasts_a_restart(tmp_path):
    centre = RescueCentre()
    async with Journal(tmp_path) as journal, webhook(centre, journal):
        journal.publish(incident("a"))
        alarm = await eventually(lambda: journal.alarms.standing.get(CONSUMER))
        assert "has not reached the rescue centre" in alarm.text
        assert "hidden" not in alarm.text
    async with centre.listening(), Journal(tmp_path) as journal, webhook(centre, journal):
        assert await eventually(lambda: delivered(centre)) == [("a", 1)]


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"url": "https://rcc.example/"}, "needs a `secret`"),
        ({"url": "https://rcc.example/", "secret": "short"}, "at least 16"),
        ({"url": "https://rcc.example/", "secret": "whsec_a"}, "base64"),
        ({"url": "rcc.example", "secret": SECRET}, "must be a URL"),
        ({"url": "http://rcc.example:x/", "secret": SECRET}, "must be a URL"),
    ],
)
def test_settings_that_cannot_work_are_refused(keys, why):
    with pytest.raises(ValueError, match=why):
        RescueCentreSettings(**keys)
