"""A receiver that cannot be believed is withdrawn, and comes back by itself. In virtual time."""

import asyncio
import itertools
import socket

import numpy as np
import pytest

from dsp.frames import SILENCE
from dsp.pcm import to_frames
from radio_drivers import cm108
from radio_drivers.transceiver import RadioError
from tests.radio_drivers.audio_peers import usrp_packet
from tests.radio_drivers.bench import HF_804, VHF_26, level_at, listen, opened, tone, until
from tests.support import free_port

pytestmark = pytest.mark.looptime

SOUND = tone(0.02)[0]
_numbers = itertools.count()


async def stream(peer, seconds, frame=SOUND):
    """A frame each quarter of a second is enough to hold the carrier."""
    for _ in range(round(4 * seconds)):
        peer.send(usrp_packet(next(_numbers), True, frame))
        await asyncio.sleep(0.25)


async def test_a_quiet_usrp_link_is_not_dead(peer):
    for tuning in (VHF_26, HF_804):
        async with opened(tuning, link=peer.settings) as radio:
            await stream(peer, 1)
            peer.send(usrp_packet(next(_numbers), False))
            await asyncio.sleep(100)
            assert radio.fault is None


async def test_a_squelch_that_stays_open_outside_a_call_is_stuck(peer):
    async with opened(link=peer.settings) as radio:
        await stream(peer, 119)
        assert radio.fault is None
        await stream(peer, 2)
        assert radio.fault == "the squelch has been open for 120 s with no call"
        peer.send(usrp_packet(next(_numbers), False))
        await until(lambda: not radio.fault, within=1)


async def test_a_duplex_ship_or_an_ssb_receiver_may_hold_the_squelch_open(peer):
    for tuning, in_call in [(VHF_26, True), (HF_804, False)]:
        async with opened(tuning, link=peer.settings, stuck_after_s=10) as radio:
            radio.in_call = in_call
            await stream(peer, 30)
            radio.in_call = False
            await stream(peer, 9)
            assert radio.fault is None


async def test_an_ssb_stream_that_breaks_off_is_a_fault_until_it_resumes(peer):
    async with opened(HF_804, link=peer.settings) as radio:
        await stream(peer, 1)
        await asyncio.sleep(14)
        assert radio.fault is None
        await asyncio.sleep(2)
        assert radio.fault == "the SSB receiver's audio has stopped arriving"
        await stream(peer, 0.5)
        assert radio.fault is None


async def test_silent_after_also_catches_a_site_that_never_came_up(peer):
    async with opened(HF_804, link=peer.settings, silent_after_s=20) as radio:
        await asyncio.sleep(19)
        assert radio.fault is None
        await stream(peer, 2, SILENCE)
        assert radio.fault == "the receiver has been silent for 20 s"
        await stream(peer, 0.5)
        assert radio.fault is None


@pytest.fixture
async def pcm():
    """The settings of a bare PCM link, and the list of frames that is sent to it in a ring."""
    port, frames = free_port(), [SILENCE]

    async def send():
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
            for count in itertools.count():
                sender.sendto(frames[count % len(frames)] + b"!", ("127.0.0.1", port))
                await asyncio.sleep(0.02)

    def start():
        tasks.append(asyncio.create_task(send()))
        return {"type": "udp", "listen": f"127.0.0.1:{port}", "rate": 8000}, frames

    tasks = []
    yield start
    for task in tasks:
        task.cancel()


@pytest.mark.parametrize(("tuning", "faulty"), [(HF_804, True), (VHF_26, False)])
async def test_an_ssb_receiver_that_stops_hissing_is_off_but_fm_is_squelched(pcm, tuning, faulty):
    link, frames = pcm()
    async with opened(tuning, link=link) as radio:
        await asyncio.sleep(31)
        assert bool(radio.fault) == faulty
        frames[:] = [SOUND]
        await asyncio.sleep(1)
        assert radio.fault is None
        assert radio.carrier == (tuning is HF_804)


async def test_the_meter_reads_the_burst_and_not_the_noise_after_it(pcm):
    link, frames = pcm()
    hiss = to_frames(np.random.default_rng(1).normal(0, 0.25, 8000).astype(np.float32))
    frames[:] = hiss
    squelch = {"type": "audio", "method": "noise", "threshold_dbfs": -30, "hang_ms": 0}
    async with opened(link=link, squelch=squelch, rx_gain_db=6) as radio:
        await asyncio.sleep(1)
        assert (radio.carrier, radio.levels.receive) == (False, None)
        frames[:] = tone(0.02, dbfs=-26)
        await asyncio.sleep(1)
        assert radio.carrier
        frames[:] = hiss
        await asyncio.sleep(1)
        assert not radio.carrier
        assert radio.levels.receive.rms_dbfs == pytest.approx(-20, abs=0.1)


async def test_each_direction_has_its_own_gain_limit_and_emphasis(peer):
    levels = {"rx_gain_db": -6, "de_emphasis": True, "tx_gain_db": 30, "tx_limit_dbfs": -9}
    async with opened(link=peer.settings, pre_emphasis=True, **levels) as radio:
        await stream(peer, 1, tone(0.02, hz=2000)[0])
        assert level_at(2000, (await listen(radio, 4))[-1].frame) == pytest.approx(-24, abs=0.3)
        for frame in tone(0.4, hz=500, dbfs=-40):
            radio.transmit(frame)
        assert radio.levels.transmit.rms_dbfs == pytest.approx(-16, abs=0.3)
        radio.transmit(SOUND)
        assert radio.levels.transmit.peak_dbfs == pytest.approx(-9, abs=0.1)


async def test_a_missing_part_is_retried_ever_more_slowly_and_the_watch_goes_on(
    peer, monkeypatch, caplog
):
    attempts = []

    def locate(_):
        attempts.append(loop.time())
        raise RadioError("CM108: none is plugged in")

    loop = asyncio.get_running_loop()
    monkeypatch.setattr(cm108, "locate", locate)
    async with opened(link=peer.settings, keying={"type": "cm108"}) as radio:
        await stream(peer, 30)
        assert radio.fault == "CM108: none is plugged in"
        assert len(radio.receive()) == 120
    assert np.diff(attempts)[:6] == pytest.approx([0.5, 1, 2, 4, 5, 5], abs=0.1)
    assert caplog.records == []
