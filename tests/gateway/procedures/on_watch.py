"""Distress radios, and calls spelt symbol by symbol as a receiver would deliver them."""

from dsp.dsc.reception import ExpansionReception, Reception
from gateway.dsc.channels import DISTRESS_DSC_HZ, DISTRESS_VOICE_HZ
from gateway.records.events import Incident
from tests.gateway.bench import COAST, SHIP, radio

NEIGHBOUR, DEVICE = "002320011", "972011234"
HERE, NOWHERE = (15, 2, 70, 3, 31), (99,) * 5  # 50°27'N 003°31'W
SINKING = (105, *HERE, 14, 5, 100)
OVERBOARD = (110, *NOWHERE, 88, 88, 126)
CHANNEL_16 = radio("16", "distress", "vhf", channel="16")


def digits(mmsi):
    return tuple(int((mmsi + "0")[n : n + 2]) for n in range(0, 10, 2)) if mmsi else (126,) * 5


US = digits(COAST)


def on_distress_frequencies(*bands):
    """Named "dsc 8" and so on."""
    khz = {band: DISTRESS_DSC_HZ[band] / 1000 for band in bands}
    return [radio(f"dsc {b}", "calling", "hf", rx_khz=khz[b], tx_khz=khz[b]) for b in bands]


def for_distress_traffic(*bands):
    khz = {band: DISTRESS_VOICE_HZ[band] / 1000 for band in bands}
    return [radio(f"voice {b}", "distress", "hf", rx_khz=khz[b], tx_khz=khz[b]) for b in bands]


def alert(ship=SHIP, distress=SINKING):
    return (112, *digits(ship), *distress, 127)


def acknowledgement(sender=COAST, ship=SHIP, distress=SINKING):
    return (116, 112, *digits(sender), 110, *digits(ship), *distress, 127)


def relay(sender, to=None, ship=SHIP, distress=SINKING, eos=None, form=120):
    address = (form, *digits(to)) if to else (116,)
    eos = eos or (117 if address[0] == 120 else 127)
    return (*address, 112, *digits(sender), 112, *digits(ship), *distress, eos)


def hear(bench, symbols, on="70", dbhz=70, expansion=None, doubtful=None):
    """With `doubtful`, even empty, the call is damaged."""
    if bench.radios[on].band == "hf":
        bench.taps[on].receive = list  # minutes of its hiss would only take time to search
    reception = Reception(
        tuple(symbols), 0, dbhz, 0, -6, damaged=doubtful is not None, doubtful=doubtful or ()
    )
    for each in [reception, *([ExpansionReception(reception, expansion)] if expansion else [])]:
        bench.call_path.watch.hear(bench.radios[on].messages.heard(each))


def incidents(bench):
    """As last published, in the order in which they were opened."""
    return list({e.id: e for _, e in bench.events if isinstance(e, Incident)}.values())


def incident(bench):
    (only,) = incidents(bench)
    return only


def case(bench):
    return bench.desk.incidents.cases[incidents(bench)[-1].id]


def acknowledge(bench, silence_device=False):
    planned = bench.desk.distress.acknowledgements(case(bench), silence_device=silence_device)
    bench.desk.distress.acknowledge(case(bench), "ann", planned)
    return planned


def story(incident):
    return [str(step.kind) for step in incident.history if step.kind != "telephone"]
