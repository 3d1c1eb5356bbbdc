"""From bytes in any encoding, with any line ends, to blocks of whole UTF-8 lines."""

import codecs
import re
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
# Everyday Korean syllables, with those in the names of movements and muscles.
_USUAL_HANGUL = frozenset(
    "가각간감강개거검게결경계고곡골공과관구굴굽권극근금기깨꺾꼬꿈끝나남내널네노놓누는니다단"
    "닫당대도돌동두뒤드들등디때라락래러레려력로록류른름리림립마만말머먹멈면명모목몸무문물미"
    "바박반발밖방배번벌벨변보복본부분비뻗사삼상새서선세소속손쇄수쉬쉼스습시식신실심아악안앉"
    "암앞약어엄없에엎여열엽오올완왕외왼요용우운움원위유으은을음의이인일임입자작잡장재적전점"
    "접정제젖조종좌주준중쥐쥠지직진집쪽차채척천체초최추축춤측치침카크키타탄태터턴테통트파팔"
    "펴편펼폄평폐포표프피핀하한함합항해행험호화환활회후휴히힘"
)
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
    """A few Chinese characters can spell Hangul too, but mostly syllables that are hardly used."""
    syllables = [char for char in text if not char.isascii()]
    return len(syllables) >= 6 or 2 * sum(s in _USUAL_HANGUL for s in syllables) > len(syllables)
