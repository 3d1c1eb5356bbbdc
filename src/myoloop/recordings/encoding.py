"""From bytes in any encoding, with any line ends, to blocks of whole UTF-8 lines."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator

import numpy as np

from myoloop._core.errors import MyoloopError
from myoloop.recordings import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NEWLINE, _RETURN = 10, 13
# What a few words look like in the right code page. Statistical detectors need far more text.
_SCRIPTS = {
    "cp949": r"[\0-\x7f가-힣]*",
    "cp1251": r"(?:(?:[А-ЯЁ]++|[А-ЯЁ]?[а-яё]++|мк?В)(?:[\0-\x7f]++|$)|[\0-\x7f]++)*+",
    "cp932": r"[\0-\x7f\u3000-\u30ff\u4e00-\u9fff\uff01-\uff5e]*",
    "gb18030": r"[^\ufffd]*",
}
_OTHER_SCRIPT = re.compile(
    rb"[\x80-\xff]{3}|[\x81-\x9f].[\x81-\x9f]|(?<![A-Za-z])[\xb0-\xf7][\xa1-\xfe](?![A-Za-z])"
)
_USUAL_FINALS = "\u11a8\u11ab\u11af\u11b7\u11b8\u11bc"  # k, n, l, m, p, ng
_OPEN_VOWELS = "\u1164\u1168\u116b\u116c\u1170\u1174"  # yae, ye, wae, oe, we, ui: seldom closed
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:2048:2], head[1:2048:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.02 * len(low):
            return encoding
    return None


def decode_text(data: bytes, encoding: str | None) -> str:
    """A short text, with ``\\n`` line ends. A byte-order mark overrules ``encoding``."""
    encoding = marked_encoding(data) or encoding or guess_encoding(data.splitlines())
    text = data.decode(encoding, errors="replace")
    return text.replace("\r", "" if "\n" in text else "\n")


def is_text(opening: str) -> bool:
    """Whether decoded bytes look like text. A damaged row or two doesn't make them binary."""
    sample = opening[:2048]
    return len(_CONTROL.findall(sample)) <= 0.03 * len(sample)


def utf8_blocks(chunks: Iterable[bytes], encoding: str | None, name: str) -> Iterator[bytes]:
    """Blocks of lines that end in ``\\n``. Only the file's last line may lack one.

    Without an ``encoding`` the bytes pass unchanged: numbers read the same in UTF-8 and in every
    code page, and :func:`guess_encoding` settles the few cells of text afterwards.
    """
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    rest = b""
    for chunk in chunks:
        if decoder and encoding != "utf-8-sig":
            chunk = decoder.decode(chunk).encode(errors="replace")
        data = rest + chunk
        # A final \r may be the first half of \r\n.
        end = max(data.rfind(b"\n"), data.rstrip(b"\r").rfind(b"\r")) + 1
        block, rest = data[:end], data[end:]
        if len(rest) > limits.MAX_LINE_BYTES:
            raise MyoloopError(
                f"{name}: a line is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes. "
                "Each line must be one sample, with one column per channel.",
                "over_limit",
            )
        if block:
            yield _line_feeds(block)
    if rest := rest.rstrip(b"\x1a\x00"):  # the DOS end mark, and the padding a crash leaves
        yield _line_feeds(rest)


def _line_feeds(block: bytes) -> bytes:
    """``block`` with every line ending in ``\\n`` or ``\\r\\n``."""
    if b"\r" not in block:
        return block
    data = np.frombuffer(block, np.uint8)
    after = data[1:][data[:-1] == _RETURN]
    if block.endswith(b"\r") or np.any(after != _NEWLINE):  # old Macs, mixed ends, or \r\r\n
        return re.sub(rb"\r\r?\n|\r", b"\n", block)
    return block


def guess_encoding(texts: Iterable[bytes]) -> str:
    """UTF-8 if the ``texts`` are that, else the likeliest Windows code page."""
    foreign = b" ".join(text for text in texts if not text.isascii())
    text = foreign.decode(errors="replace")
    n_invalid = text.count("\ufffd")
    if sum(not char.isascii() for char in text) >= 4 * n_invalid:  # a stray byte proves nothing
        return "utf-8"
    # Accents stand alone among plain letters. Other scripts come as runs of high bytes.
    if not _OTHER_SCRIPT.search(foreign):
        return "cp1252"
    for encoding, everyday in _SCRIPTS.items():
        text = foreign.decode(encoding, errors="replace")
        if re.fullmatch(everyday, text) and (encoding != "cp949" or _is_korean(text)):
            return encoding
    return "cp1252"


def _is_korean(text: str) -> bool:
    """Chinese bytes can spell Hangul too, but about half of those syllables are hardly used."""
    syllables = {char for char in text if not char.isascii()}
    n_rare = 0
    for syllable in syllables:
        _, vowel, *final = unicodedata.normalize("NFD", syllable)
        n_rare += bool(final) and (final[0] not in _USUAL_FINALS or vowel in _OPEN_VOWELS)
    return n_rare <= len(syllables) // 4
