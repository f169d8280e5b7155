"""From the bytes of a file's text to its characters."""

import codecs
import re
from collections.abc import Sequence

from peersim.errors import InputError
from peersim.files.problems import listed, option, quoted

# The mark of UTF-32 begins with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
    ("\ufeff".encode("gb18030"), "GB18030"),
)
_SAMPLE = 2_000
_SURNAMES = (
    "王李张刘陈杨黄赵吴周徐孙马朱胡郭何高林罗郑梁谢宋唐许韩冯邓曹彭曾肖田董袁潘于蒋蔡余杜叶程"
)
_WESTERN_SIGNS = "’‘´–—…·ºª°\u00a0\u00ad"


def decode(data: bytes, place: str, encoding: str | None = None) -> tuple[str, str, str | None]:
    """The text, the name of its encoding, and a note if that was inferred.

    `encoding` applies only to a file that is not Unicode, so one option serves several files.
    """
    if encoding is not None:
        _check_known(encoding)
    name, note = _unicode_form(data) or encoding, None
    if name is None:
        first = re.search(rb"[\x80-\xff]", data)
        line = _line_at(data, first.start() if first else 0)
        name, example = _legacy_encoding(data, f"{place}, line {line}")
        note = _read_as(place, name, example)
    try:
        return data.decode(name).lstrip("\ufeff"), name, note
    except UnicodeDecodeError as error:
        raise InputError(
            f"{place}, line {_line_at(data, error.start)}: byte {data[error.start]:#04x} is not "
            f"{name}. Save the file again as CSV UTF-8."
        ) from None


def decode_values(
    values: Sequence[bytes], place: str, encoding: str | None = None
) -> tuple[list[str], list[str]]:
    """The same for the separate strings of a data set: their text, and notes."""
    if encoding is not None:
        _check_known(encoding)
    data = b"\n".join(values)
    name = _unicode_form(data) or encoding or _legacy_encoding(data, place)[0]
    texts, cut = [], []
    for value in values:
        decoder = codecs.getincrementaldecoder(name)()
        try:
            texts.append(decoder.decode(value))
        except UnicodeDecodeError as error:
            raise InputError(
                f"{place}: byte {value[error.start]:#04x} in "
                f"{quoted(value.decode(name, 'replace'))} is not {name}. Name the file's "
                f"encoding with {option('encoding', 'NAME')}, or export it again as Unicode."
            ) from None
        if decoder.getstate()[0]:  # Stata and SPSS cut text at a number of bytes.
            texts[-1] += "\ufffd"
            cut.append(texts[-1])
    notes = [] if name in ("UTF-8", encoding) else [_read_as(place, name, texts[0])]
    if cut:
        notes.append(f"{place} has text that ends in the middle of a character: {listed(cut, 3)}.")
    return texts, notes


def _read_as(place: str, name: str, example: str) -> str:
    return (
        f"{place} was read as {name}, which gives {quoted(example)}. "
        f"If that looks wrong, pass {option('encoding', 'NAME')}."
    )


def _check_known(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except LookupError:
        raise InputError(
            f"{option('encoding', encoding)} is not an encoding. "
            "Examples: windows-1252, windows-1250, gb18030, big5, shift_jis."
        ) from None


def _unicode_form(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if max(even, odd) > min(len(data), _SAMPLE) / 10:
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    girl = "女".encode("gb18030")
    if girl in data and data.replace(girl, b"").isascii():
        return "GB18030"  # These two bytes happen to be valid UTF-8 too.
    return "UTF-8" if _decoded(data, "utf-8") is not None else None


def _legacy_encoding(data: bytes, place: str) -> tuple[str, str]:
    """Windows-1252 or GB18030, if just one of them gives plausible words, and such a word."""
    found = []
    for name, plausible in (("Windows-1252", _looks_western), ("GB18030", _looks_chinese)):
        words = _foreign_words(_decoded(data, name) or "")
        if words and plausible(words) and not _partly_utf8(data, name):
            found.append((name, words[0]))
    if len(found) == 1:
        return found[0]
    from charset_normalizer import from_bytes

    likely = from_bytes(data[:100_000]).best()
    raise InputError(
        f"{place}: the text is not UTF-8, "
        "and its encoding is not clear. Save the file as CSV UTF-8, or name the encoding, "
        f"such as {option('encoding', likely.encoding if likely else 'windows-1250')}."
    )


def _partly_utf8(data: bytes, name: str) -> bool:
    """Whether UTF-8 rows were pasted into a Western file, where é would come out as Ã©."""
    return name == "Windows-1252" and re.search(rb"\xc3[\xa0-\xbf]", data) is not None


def _foreign_words(text: str) -> list[str]:
    """The first few distinct words that are not plain ASCII."""
    words: dict[str, None] = {}
    for match in re.finditer(r"(?<![A-Za-z])[A-Za-z]*[^\x00-\x7f][^\x00-\x40\[-`{-~]*", text):
        words[match.group()] = None
        if len(words) == _SAMPLE:
            break
    return list(words)


def _looks_western(words: list[str]) -> bool:
    """Accents come one or two at a time among plain letters, and signs stay outside words."""

    def plausible(word: str) -> bool:
        core = word.strip("«»“”„‘’¿¡€§°²½©®™•")
        letters = "".join(char for char in core if char not in _WESTERN_SIGNS)
        if len(letters) <= 1:
            return True
        accents_only = not re.search("[A-Za-z]", letters)
        return letters.isalpha() and not accents_only and not re.search(r"[^A-Za-z]{4}", letters)

    return sum(map(plausible, words)) >= 0.95 * len(words)


def _looks_chinese(words: list[str]) -> bool:
    """Everyday characters, outside Latin words, that are not Korean or Cyrillic in disguise."""
    if "男" in words or "女" in words:
        return True
    # Accented names in Latin letters decode to the same only from GB18030.
    words = [word for word in words if not re.fullmatch("[A-Za-zÀ-ɏ’]+", word)]
    if not words:
        return True
    if sum(bool(re.search("[a-z]", word)) for word in words) > len(words) / 2:
        return False
    if sum(word[0] in _SURNAMES for word in words) >= len(words) / 2:
        return True
    chars = {char for word in words for char in word if not char.isascii()}
    codes = [code for char in chars if (code := char.encode("gb2312", "ignore")) >= b"\xb0"]
    korean = len(codes) >= 5 and all(code[0] <= 0xC8 for code in codes)
    cyrillic = all(
        re.fullmatch(rb"[\xc0-\xff][\xe0-\xff]{3,}", word.encode("gb18030")) for word in words
    )
    return len(codes) >= 0.7 * len(chars) and not korean and not cyrillic


def _decoded(data: bytes, name: str) -> str | None:
    try:
        return data.decode(name)
    except UnicodeDecodeError:
        return None


def _line_at(data: bytes, position: int) -> int:
    return 1 + max(data.count(b"\n", 0, position), data.count(b"\r", 0, position))
