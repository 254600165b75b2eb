"""From the bytes of a CSV file to its text."""

import codecs
import re
from itertools import pairwise

import charset_normalizer

from gateway.records.refusal import Fault, Refusal

# UTF-32's marks start like UTF-16's, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "a-zß-öø-þœ"
# Code page -> the letters of a word in it, and the commonest of those beyond ASCII.
_ALPHABETS = {
    "cp1252": (_WESTERN, "äåæçèéñöøü"),
    "mac_roman": (_WESTERN, "äåæçèéñöøü"),
    "cp850": (_WESTERN, "äåæçèéñöøü"),
    "cp1250": ("a-zß-öø-þ\u0100-\u017f", "ąćčęěłńřśšżž"),
    "cp1251": ("\u0430-\u045fґ", "аеиклнорст"),
    "cp1253": ("\u03ac-\u03ce", "άέαεηικνοςστ"),
}
_EAST_ASIAN = ["cp932", "cp949", "gb18030", "big5"]


def unusable(why: str, row: int | None = None) -> Refusal:
    return Refusal.invalid([Fault(why, row=row)])


def decode(data: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or _declared(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        # Text in a code page is seldom valid UTF-8 by chance, so mostly valid means damaged.
        repaired = data.decode(errors="replace")
        mostly_utf_8 = len(re.findall("[\x80-\ufffc]", repaired)) > repaired.count("\ufffd")
        if encoding or mostly_utf_8:
            row = data.count(b"\n", 0, error.start) + 1
            raise unusable(f"this is not valid {error.encoding}", row) from None
    except (LookupError, ValueError):
        raise unusable(f"{encoding!r} is not an encoding; try utf-8 or cp1252") from None
    encoding = _guess(data)
    text = data.decode(encoding)
    example = next(word for word in re.split(r'[,;|"\t\r\n]', text) if not word.isascii())
    notes.append(f'Read as {encoding}. If "{example[:60]}" is misspelt, give the encoding.')
    return text


def _declared(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8"
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(data: bytes) -> str:
    """A code page leaves no mark. A few names are too little for statistics, so try spelling."""
    words = [
        each for each in re.findall(rb"[A-Za-z\x80-\xff]+", data[: 2**18]) if not each.isascii()
    ]
    scores = {}
    for encoding, (letters, commonest) in _ALPHABETS.items():
        spellings = [word.decode(encoding, errors="replace") for word in words]
        if _decodes(data, encoding) and all(_is_spelt_with(letters, each) for each in spellings):
            if encoding == "cp1252":
                return encoding
            scores[encoding] = sum(letter in commonest for letter in "".join(spellings).lower())
    if scores:
        return max(scores, key=scores.__getitem__)
    foreign = b"\n".join(line for line in data.splitlines() if not line.isascii())
    pages = [*_ALPHABETS, *_EAST_ASIAN]
    best = charset_normalizer.from_bytes(foreign, cp_isolation=pages).best()
    if best is None or not _decodes(data, best.encoding):
        raise unusable("the text's encoding is unclear; give it, or save the file as UTF-8")
    return best.encoding


def _decodes(data: bytes, encoding: str) -> bool:
    return "\ufffd" not in data.decode(encoding, errors="replace")


def _is_spelt_with(letters: str, word: str) -> bool:
    bare = re.sub("[\xa0\u2018\u2019“”«»–—€°]|£$", "", word)
    odd_case = any(a.islower() and b.isupper() and not (a + b).isascii() for a, b in pairwise(word))
    only_accents = letters.startswith("a-z") and re.search("[^A-Za-z]{4}", bare)
    return bool(re.fullmatch(f"[{letters}]*", bare.lower())) and not odd_case and not only_accents
