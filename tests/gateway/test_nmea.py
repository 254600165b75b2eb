"""Our sentences beside those of real radios, and as pynmeagps reads them."""

import asyncio
import json

import pytest
from pynmeagps import NMEAReader

from gateway import nmea
from gateway.dsc.expansion import parse_expansion
from gateway.dsc.nmea import sentences
from gateway.dsc.parse import parse_call
from gateway.dsc.symbols import Band
from tests.gateway.bench import COAST, OTHER, SHIP, station, vhf
from tests.gateway.procedures.on_watch import US, acknowledgement, alert, digits, hear, relay
from tests.support import free_port, shared


def spell(symbols, expansion=None, band=Band.VHF):
    return sentences(parse_call(symbols, band), symbols, parse_expansion(expansion or (127,)))


def read(sentence):
    assert len(sentence) <= 82
    return NMEAReader.parse(sentence.encode())


def test_an_alert_is_spelt_as_a_real_radio_spells_it():
    symbols = alert("338040079", (106, 14, 23, 10, 83, 12, 20, 19, 100))
    assert spell(symbols, (100, 45, 89, 44, 94, 127)) == [
        "$CDDSC,12,3380400790,12,06,00,1423108312,2019,,,S,E*6A\r\n",
        "$CDDSE,1,1,A,3380400790,00,45894494*1B\r\n",
    ]
    reply = (120, *US, 100, *digits("338158137"), 121, 126, 14, 23, 10, 83, 12, 126, 19, 2, 122)
    assert spell(reply, (100, 0, 0, 0, 0, 122))[0] == (
        "$CDDSC,20,3381581370,00,21,26,1423108312,1902,,,B,E*7B\r\n"
    )


def test_a_relay_names_the_casualty_apart_from_its_sender():
    (message,) = map(read, spell(relay(OTHER, COAST)))
    assert (message.format, message.address, message.mmsi) == ("20", f"{OTHER}0", f"{SHIP}0")
    assert (message.distresstype, message.distressnature) == ("12", "05")
    assert (message.channel, message.timetelno, message.acknowledgement) == (
        "1502700331",
        "1405",
        "R",
    )
    (message,) = map(read, spell(acknowledgement(OTHER, None)))
    assert (message.format, message.distresstype, message.mmsi) == ("16", "10", "")


def test_an_automatic_call_has_its_frequencies_and_its_number():
    symbols = (123, *US, 100, *digits(SHIP), 109, 126, 8, 20, 40, 8, 72, 80, 106, *[12] * 9, 117)
    (message,) = map(read, spell(symbols, band=Band.HF))
    assert (message.format, message.channel, message.timetelno) == ("23", "082040087280", "12" * 9)


def test_a_long_expansion_takes_several_sentences():
    groups = (100, 1, 2, 3, 4, 104, *range(11, 21), 105, *range(12), 102, 126, 106, 0, 4, 127)
    _, first, second = map(read, spell(alert(), groups))
    assert [(each.numSen, each.senNum) for each in (first, second)] == [(2, 1), (2, 2)]
    assert (first.code_01, first.data_01, second.data_02) == ("00", "01020304", "C26")


def test_every_recorded_call_is_a_valid_sentence():
    labels = map(json.loads, shared("recordings/labels.jsonl").read_text().splitlines())
    calls = [call for label in labels for call in label["calls"]]
    assert len(calls) > 250
    for call in calls:
        message, *more = map(read, spell(call["symbols"], call.get("expansion")))
        assert (int(message.format), len(message.address)) == (call["symbols"][0] - 100, 10)
        assert (message.expansionind == "E") == bool(more) == bool(call.get("expansion"))


async def test_each_plotter_gets_a_call_once_however_many_sites_heard_it():
    settings = nmea.NmeaSettings(listen=f"127.0.0.1:{free_port()}")
    address = settings.listen.host, settings.listen.port
    async with (
        station(vhf() + vhf(site="west")) as bench,
        nmea.chart_plotters(settings, bench.call_path.watch),
    ):
        with pytest.raises(OSError, match=r"nmea\.listen: cannot listen.*in use"):
            await nmea.chart_plotters(settings, bench.call_path.watch).__aenter__()
        plotters = [await asyncio.open_connection(*address) for _ in range(nmea.MAX_CLIENTS + 1)]
        assert await plotters.pop()[0].read() == b""
        plotters[0][1].write(b"$GPGGA,whatever\r\n")
        plotters.pop()[1].close()
        hear(bench, alert(OTHER), doubtful=(3,))
        hear(bench, alert())
        hear(bench, alert(), on="west 70", expansion=(100, 50, 0, 20, 0, 127))
        hear(bench, relay(OTHER))
        for reader, _ in plotters:
            got = [read((await reader.readline()).decode()) for _ in range(3)]
            assert sorted(each.identity for each in got) == ["CDDSC", "CDDSC", "CDDSE"]
    for reader, writer in plotters:
        assert await reader.read() == b""
        writer.close()
