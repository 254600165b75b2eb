import pytest

from tests.gateway.telephony.far_end import linked
from tests.gateway.telephony.rig import nothing_left


@pytest.fixture(autouse=True)
def nothing_fails_unseen(caplog):
    """An exception in a callback or a task of the engine only reaches the log."""
    yield
    assert [it.getMessage() for it in caplog.get_records("call") if it.levelname == "ERROR"] == []


@pytest.fixture(params=["asyncio", "pyvoip"])
async def link(request, caplog):
    """Each engine in turn, in real time."""
    async with nothing_left(caplog), linked(engine=request.param) as made:
        yield made
