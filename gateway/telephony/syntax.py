"""URIs, addresses and parameters, in every spelling that RFC 3261 §25 allows.

aiosipua's parsers for these stumble over quoted brackets and over parameters in a user part.
Every pattern here runs in linear time, since callers choose the text.
"""

import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote

MAX_NAME_CHARACTERS = 80

Parameters = dict[str, str]
"""By lower-case name. A parameter without a value has an empty one."""

HOST = r"\[[0-9A-Fa-f:.]++\]|[A-Za-z0-9._-]++"
_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_ANY_URI = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*+):([^\x00-\x20<>\"\x7f]++)")
_SIP_URI = re.compile(rf"(?:([^@]*+)@)?({HOST})(?::0*([0-9]{{1,5}}))?(;[^?]*+)?(\?.*)?")
_NAME_ADDR = re.compile(rf'(?:{_QUOTED}\s*+|[^<"]*+)<([^<>]*+)>(.*)')


class Malformed(ValueError):
    """Text that is not SIP or SDP."""


def split(text: str, separator: str) -> list[str]:
    """Split at each separator that is outside quotes and angle brackets."""
    parts = re.findall(rf"(?:{_QUOTED}?|<[^<>]*+>|[^{separator}])++", text)
    return [part.strip() for part in parts if part.strip()]


def with_parameters(text: str) -> tuple[str, Parameters]:
    """`Value;a=1;b` as its lower-case value and its parameters."""
    value, _, rest = text.partition(";")
    pairs = (part.partition("=") for part in split(rest, ";"))
    return value.strip().lower(), {name.strip().lower(): it.strip() for name, _, it in pairs}


def whole_number(text: str | None) -> int | None:
    match = re.fullmatch(r"\s*+0*([0-9]{1,10})\s*+", text or "")
    return int(match[1]) if match else None


def port_number(text: str | None) -> int | None:
    if text is not None and not 0 < int(text) < 65536:
        raise Malformed("a port is out of range")
    return None if text is None else int(text)


def host_text(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def sip_uri(user: str, host: str) -> str:
    """Whatever `user` holds, it stays the user part."""
    return f"sip:{quote(user, safe='+*', errors='replace')}@{host}"


def quoted(name: str) -> str:
    """Whatever `name` holds, it stays a display name."""
    printable = "".join(c if c.isprintable() else " " for c in name[:MAX_NAME_CHARACTERS])
    return '"' + re.sub(r'["\\]', r"\\\g<0>", printable) + '"'


@dataclass(frozen=True)
class Uri:
    text: str
    """As it was written, less any headers, which have no place in a request line."""
    scheme: str
    user: str = ""
    """Unescaped, and without password, parameters or a telephone number's separators."""
    host: str = ""
    port: int | None = None
    parameters: Parameters = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> "Uri":
        if not (whole := _ANY_URI.fullmatch(text := text.strip())):
            raise Malformed("a URI is malformed")
        scheme = whole[1].lower()
        if scheme == "tel":
            return cls(text, scheme, _user(whole[2], is_number=True))
        if scheme not in ("sip", "sips"):
            return cls(text, scheme)
        if not (match := _SIP_URI.fullmatch(whole[2])):
            raise Malformed("a SIP URI is malformed")
        _, parameters = with_parameters(unquote(match[4] or "").lower())
        user = _user(match[1] or "", is_number=parameters.get("user") == "phone")
        host, port = match[2].strip("[]").lower(), port_number(match[3])
        return cls(text.removesuffix(match[5] or ""), scheme, user, host, port, parameters)


def _user(text: str, *, is_number: bool) -> str:
    user = unquote(re.split("[;:]", text, maxsplit=1)[0])
    return re.sub(r"[-.()]", "", user) if is_number else user


@dataclass(frozen=True)
class Party:
    """The value of From, To, Contact, Route and their like."""

    uri: Uri
    parameters: Parameters

    @classmethod
    def parse(cls, text: str) -> "Party":
        if match := _NAME_ADDR.fullmatch(text.strip()):
            uri, rest = match.groups()
        else:
            # Without brackets, every parameter is the header's and none the URI's (§20.10).
            uri, _, rest = text.partition(";")
        return cls(Uri.parse(uri), with_parameters(";" + rest)[1])

    @property
    def tag(self) -> str:
        return self.parameters.get("tag", "").lower()
