"""A rescue centre that checks signatures with the Standard Webhooks project's own library."""

import asyncio
import re
from contextlib import asynccontextmanager

from standardwebhooks import Webhook

from tests.support import free_port

SECRET = "whsec_dGVzdC1vbmx5LXNlY3JldC0wMTIzNDU2Nzg5"


class RescueCentre:
    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/alerts?key=hidden"
        self.statuses = []
        """For the next requests, in place of 204. None is no answer at all."""
        self.accepted = []

    @asynccontextmanager
    async def listening(self):
        server = await asyncio.start_server(self._serve, "127.0.0.1", self.port)
        try:
            yield self
        finally:
            server.close()

    async def _serve(self, reader, writer):
        head = (await reader.readuntil(b"\r\n\r\n")).decode()
        headers = {name.lower(): value for name, value in re.findall(r"\n(.+?): (.*)\r", head)}
        body = await reader.readexactly(int(headers["content-length"]))
        payload = Webhook(SECRET).verify(body, headers)
        status = self.statuses.pop(0) if self.statuses else 204
        if status == 204:
            self.accepted.append(payload)
        if status:
            writer.write(f"HTTP/1.1 {status} X\r\nConnection: close\r\n\r\n".encode())
        else:
            await reader.read()
        writer.close()
