import re
import sys
import tomllib

import pytest
from pydantic import ValidationError

from gateway.telephony.settings import SipSettings
from tests.support import ROOT

TRUNK = {"trunk": "pbx.test:5060"}


def test_the_defaults_reach_nobody():
    settings = SipSettings()
    assert (settings.listen.host, settings.trunk, settings.registers) == ("127.0.0.1", None, False)


def test_lists_may_come_from_the_environment_as_text():
    settings = SipSettings(codecs="PCMU, PCMA", allow='["192.0.2.0/24", "2001:db8::1"]')
    assert settings.codecs == ("PCMU", "PCMA")
    assert list(map(str, settings.allow)) == ["192.0.2.0/24", "2001:db8::1/128"]


def test_a_range_holds_only_whole_pairs_of_ports():
    assert list(SipSettings(rtp_ports="20001-20006").even_rtp_ports) == [20002, 20004]


@pytest.mark.parametrize(
    ("wrong", "told"),
    [
        ({"rtp_ports": "20001-20002"}, "first-last"),
        ({"rtp_ports": "20000-70000"}, "first-last"),
        ({"operator": "watch@phone"}, "sip:watch@"),
        ({"operator": "sip:watch@phone;transport=ws"}, "transport=tcp"),
        ({"advertise": "a@b"}, "host:port"),
        ({"caller_id": "1\r\nX: y"}, "digits"),
        ({"username": 'a"b', **TRUNK}, "without spaces or quotes"),
        ({"password": "x", **TRUNK}, "needs a username"),
        ({"backup": TRUNK}, "needs both"),
        ({"engine": "pyvoip", "transport": "tls"}, "only UDP: change or remove transport, or set"),
        ({"engine": "pyvoip", **TRUNK, "backup": TRUNK | {"transport": "tcp"}}, "backup.transport"),
        ({"engine": "pyvoip", "operator": "sip:a@b;transport=TCP"}, "remove operator"),
        ({"engine": "pyvoip", "listen": "[::1]:5060"}, "only IPv4"),
        ({"engine": "pyvoip", "session_s": 600}, "no session timers"),
    ],
)
def test_a_wrong_setting_says_what_is_allowed(wrong, told):
    with pytest.raises(ValidationError, match=told):
        SipSettings(**wrong)


def test_pyvoip_without_its_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyVoIP", None)
    with pytest.raises(ValidationError, match=re.escape("coastgate[pyvoip]")):
        SipSettings(engine="pyvoip")


def test_the_manual_lists_every_key_and_its_examples_are_valid():
    page = (ROOT / "docs/telephony.md").read_text()
    table = page.partition("## Settings")[2].partition("\n## ")[0]
    assert set(re.findall(r"(?m)^\| `(\w+)` \|", table)) == set(SipSettings.model_fields)
    examples = re.findall(r"(?s)```toml\n(.*?)```", page)
    assert len([SipSettings(**tomllib.loads(it)["sip"]) for it in examples]) == 3
