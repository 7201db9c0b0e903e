"""Guesses the Windows code page of text that is not UTF-8."""

import re

WESTERN = "cp1252"
NAMES = {
    WESTERN: "Windows-1252",
    "cp932": "Shift-JIS (Japanese)",
    "gbk": "GBK (Chinese)",
    "cp1251": "Windows-1251 (Cyrillic)",
}
# The first bytes of punctuation, kana and the common ideographs. Other scripts seldom use them.
_COMMON_LEADS = {"cp932": range(0x81, 0x99), "gbk": range(0xA1, 0xD8)}
_HIGH = re.compile(rb"[\x80-\xff]+")
# Western text has its accents and signs in ones, or in twos within a word. The bytes left out
# here are rare in it, and begin Japanese characters.
_SIGN = rb"[\x80\x84\x85\x8a\x8c\x91-\x97\x99\x9a\x9c\x9e-\xff]"
_ACCENTS = re.compile(rb"(?<=[A-Za-z])%b{2}|%b{2}(?=[A-Za-z])|%b" % (_SIGN, _SIGN, _SIGN))


def guess_code_page(sample: bytes) -> str | None:
    """One of `NAMES` for whole lines of text, or None if some of their words are UTF-8."""
    runs = _HIGH.findall(sample)
    has_utf8 = any(_decoded(run, "utf-8") for run in runs)
    if runs == _ACCENTS.findall(sample) and not has_utf8:
        return WESTERN
    for encoding, leads in _COMMON_LEADS.items():
        wide = [c.encode(encoding) for c in _decoded(sample, encoding) if not c.isascii()]
        # In GBK, a second byte below 0xA1 marks a rare character.
        least = 0xA1 if encoding == "gbk" else 0
        if sum(c[0] in leads and c[-1] >= least for c in wide) > 0.8 * len(wide):
            return encoding
    if has_utf8:
        return None
    text = _decoded(sample, "cp1251")
    in_words = sum(map(len, re.findall(r"(?<![A-Za-z])[Ѐ-ӿ]{2,}(?![A-Za-z])", text)))
    return "cp1251" if in_words > sum(map(len, runs)) / 2 else WESTERN


def _decoded(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return ""
