"""A host and port, as a configuration file spells them."""

import re
from dataclasses import dataclass
from typing import Any

from pydantic_core import CoreSchema, core_schema

_SPELLING = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9._-]{1,253})):([0-9]{1,5})")


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @classmethod
    def parse(cls, text: object) -> "Address":
        match = _SPELLING.fullmatch(str(text).strip())
        if not match or not 0 < int(match[3]) < 65536:
            raise ValueError('must be "host:port" with a port of 1 to 65535, as "127.0.0.1:5060"')
        return cls(match[1] or match[2], int(match[3]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            cls.parse, serialization=core_schema.to_string_ser_schema()
        )
