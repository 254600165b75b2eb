import re

import httpx
import pytest
from fastapi import FastAPI

from gateway.api.errors import handle_errors
from gateway.console.routes import PAGE, console_routes
from gateway.records.events import Cause


@pytest.fixture
async def client():
    app = FastAPI()
    handle_errors(app)
    app.include_router(console_routes())
    transport = httpx.ASGITransport(app)
    async with httpx.AsyncClient(transport=transport, base_url="http://station") as client:
        yield client


async def test_every_file_is_served_under_a_policy_that_allows_nothing_from_elsewhere(client):
    files = [path for path in PAGE.rglob("*.*") if not path.name.startswith(".")]
    for address in ["/", *(f"/console/{path.relative_to(PAGE)}" for path in files)]:
        response = await client.get(address)
        assert response.status_code == 200, address
        rules = dict(
            rule.split(" ", 1) for rule in response.headers["Content-Security-Policy"].split("; ")
        )
        assert rules.pop("require-trusted-types-for") == "'script'"
        assert rules["default-src"] == rules["frame-ancestors"] == "'none'"
        assert set(rules.values()) == {"'none'", "'self'"}


async def test_a_file_is_sent_again_only_if_it_has_changed(client):
    tag = (await client.get("/console/main.js")).headers["ETag"]
    unchanged = await client.get("/console/main.js", headers={"If-None-Match": tag})
    other = await client.get("/console/core/api.js", headers={"If-None-Match": tag})
    assert (unchanged.status_code, other.status_code) == (304, 200)


@pytest.mark.parametrize("name", ["absent.js", "core", "..%2Froutes.py"])
async def test_nothing_but_the_page_is_served(client, name):
    assert (await client.get(f"/console/{name}")).status_code == 404


def test_every_end_of_a_call_is_explained():
    explained = re.findall(r"^  (\w+): \[", (PAGE / "core/words.js").read_text("utf-8"), re.M)
    assert set(explained) == set(Cause)
