from hypothesis import given
from hypothesis import strategies as st

from gateway.telephony.syntax import Malformed, Party, quoted, sip_uri, split

SIP_LIKE = st.lists(st.sampled_from([*'<>"\\;,:@[]?=% 1a', "sip:", "tel:", "tag"])).map("".join)


@given(name=st.text() | SIP_LIKE, user=st.text(min_size=1) | SIP_LIKE.filter(bool))
def test_any_name_and_any_user_stay_what_they_are(name, user):
    text = f"{quoted(name)} <{sip_uri(user, 'host.test:5060')}>;tag=1"
    party = Party.parse(text)
    assert (party.uri.user, party.uri.host, party.uri.port) == (user, "host.test", 5060)
    assert (party.parameters, party.uri.parameters) == ({"tag": "1"}, {})
    assert split(f"{text}, {text}", ",") == [text, text]
    assert text.isprintable()


@given(SIP_LIKE)
def test_any_text_is_an_address_that_fits_a_request_line_or_is_malformed(text):
    try:
        uri = Party.parse(text).uri
    except Malformed:
        return
    assert not set(uri.text) & set(' <>"')
