from contextlib import ExitStack

import pytest

from tests.radio_drivers.audio_peers import UsrpPeer
from tests.radio_drivers.programs import PulseCard


@pytest.fixture
def enter():
    """Plugs a peer in until the test ends."""
    with ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture
def peer(enter):
    return enter(UsrpPeer())


@pytest.fixture
def card(enter, tmp_path, monkeypatch):
    card = enter(PulseCard(tmp_path))
    for name, value in card.environment.items():
        monkeypatch.setenv(name, value)
    return card
