"""Answers to the challenges that one request meets on its way (RFC 3261 §22)."""

import re

from aiosipua.auth import SipDigestAuth, build_credentials
from aiosipua.headers import AuthChallenge, stringify_auth

from gateway.telephony.messages import Response
from gateway.telephony.settings import Account
from gateway.telephony.syntax import split

MAX_CHALLENGES = 4

_CHALLENGE_HEADER = {401: "WWW-Authenticate", 407: "Proxy-Authenticate"}
ANSWER_HEADER = {401: "Authorization", 407: "Proxy-Authorization"}


class Credentials:
    def __init__(self, account: Account) -> None:
        self._account = account
        self._answers: dict[tuple[str, str], str] = {}
        self._challenges = 0

    @property
    def headers(self) -> dict[str, list[str]]:
        headers: dict[str, list[str]] = {}
        for (name, _), answer in self._answers.items():
            headers.setdefault(name, []).append(answer)
        return headers

    def answer(self, response: Response, uri: str) -> bool:
        """Whether the request is worth sending again, with `headers`."""
        account, status = self._account, response.status
        if status not in _CHALLENGE_HEADER:
            return False
        self._challenges += 1
        if not (account.username and account.password) or self._challenges > MAX_CHALLENGES:
            return False
        name = account.auth_username or account.username
        secret = SipDigestAuth(name, account.password.get_secret_value())
        for challenge in map(_parse, response.message.headers.get(_CHALLENGE_HEADER[status])):
            key = (ANSWER_HEADER[status], challenge.params.get("realm", ""))
            # To be asked twice means that the password is wrong, unless the nonce was stale.
            if key in self._answers and challenge.params.get("stale", "").lower() != "true":
                continue
            if answer := build_credentials(secret, challenge, response.method, uri):
                answer.params = {
                    k: re.sub(r'["\\]', r"\\\g<0>", v) for k, v in answer.params.items()
                }
                self._answers[key] = stringify_auth(answer)
                return True
        return False


def _parse(text: str) -> AuthChallenge:
    # aiosipua's parser wants lower-case names, a space after the scheme, and no escapes.
    scheme, rest = [*text.split(None, 1), "", ""][:2]
    parameters = {}
    for name, _, value in (part.partition("=") for part in split(rest, ",")):
        bare = value.strip().removeprefix('"').removesuffix('"')
        parameters[name.strip().lower()] = re.sub(r"\\(.)", r"\1", bare)
    return AuthChallenge(scheme, parameters)
