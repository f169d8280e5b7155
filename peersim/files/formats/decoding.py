"""From the bytes of a file's text to its characters."""

import codecs
import re
from collections.abc import Sequence

from peersim.errors import InputError
from peersim.files.problems import listed, option, quoted

# UTF-32's little-endian byte order mark begins with UTF-16's, so UTF-32 is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
    ("\ufeff".encode("gb18030"), "GB18030"),
)
_SAMPLE_BYTES = 2_000
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
# The encodings in which Windows saves a CSV file. Turkish is listed as iso8859-9 too, because with
# cp1254 alone the detector (chardet) takes short Turkish texts for Windows-1252.
_CODE_PAGES = ["gb18030", "cp874", "cp932", "cp949", "cp950", "iso8859-9"]
_CODE_PAGES += [f"cp{page}" for page in range(1250, 1259)]
_USUAL = ("Windows-1252", "GB18030")
# A GB18030 file whose only Chinese is the sex, 女 (girl) or 男 (boy), is recognised by these bytes.
# The encoding detector misreads such a file, and the bytes of 女 are even valid UTF-8.
_GIRL = "女".encode("GB18030")
_CHINESE_SEX = re.compile(rb"(?<![\w\x80-\xff])(\xc5\xae|\xc4\xd0)(?![\w\x80-\xff])")


def decode(data: bytes, place: str, encoding: str | None = None) -> tuple[str, str, str | None]:
    """The text, the name of its encoding, and a note if that was detected.

    `encoding` applies only to a file that is not Unicode, so one option serves several files.
    """
    name, detected = _encoding_of(data, encoding)
    try:
        text = data.decode(name).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        raise InputError(
            f"{place}, line {_line_at(data, error.start)}: byte {data[error.start]:#04x} is not "
            f"{name}. Save the file again as CSV UTF-8."
        ) from None
    return text, name, _read_as(place, name, text) if detected else None


def decode_values(
    values: Sequence[bytes], place: str, encoding: str | None = None
) -> tuple[list[str], list[str]]:
    """Decode the separate strings of a Stata or SPSS file. Returns their text, and notes."""
    name, detected = _encoding_of(b"\n".join(values), encoding)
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
        if decoder.getstate()[0]:
            # Bytes are left over if Stata or SPSS, which limit text to a number of bytes, cut it in
            # the middle of a character. The replacement character marks the cut.
            texts[-1] += "\ufffd"
            cut.append(texts[-1])
    notes = [_read_as(place, name, "\n".join(texts))] if detected else []
    if cut:
        notes.append(f"{place} has text that ends in the middle of a character: {listed(cut, 3)}.")
    return texts, notes


def _read_as(place: str, name: str, text: str) -> str:
    """A note with the first words that depend on the encoding, for the user to check."""
    return (
        f"{place} was read as {name}, which gives {listed(_foreign_words(text)[:3])}. "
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


def _encoding_of(data: bytes, given: str | None) -> tuple[str, bool]:
    """The name of the encoding, and whether it had to be detected."""
    if given is not None:
        _check_known(given)
    for mark, name in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return name, False
    # The detector cannot recognise UTF-16 without a byte order mark, so it is found here by its
    # zeros: in Latin text, every other byte is zero.
    even, odd = data[0:_SAMPLE_BYTES:2].count(0), data[1:_SAMPLE_BYTES:2].count(0)
    if max(even, odd) > min(len(data), _SAMPLE_BYTES) / 10:
        return "UTF-16-BE" if even > odd else "UTF-16-LE", False
    only_girls = _GIRL in data and data.replace(_GIRL, b"").isascii()
    if _is_valid(data, "UTF-8") and not only_girls:
        return "UTF-8", False
    if given is not None and not only_girls:
        return given, False
    if only_girls or (_CHINESE_SEX.search(data) and _is_valid(data, "GB18030")):
        return "GB18030", True
    cells = dict.fromkeys(cell for cell in re.split(rb"[\r\n\t,;]", data) if not cell.isascii())
    if any(re.search(rb"[A-Za-z]\xc3", cell) and _is_valid(cell, "UTF-8") for cell in cells):
        # The file mixes UTF-8 with another encoding, so no single one fits. Decoding it as UTF-8
        # will fail with a message that names the first bad line.
        return "UTF-8", False
    return _detected(b"\n".join(cells)), True


def _detected(sample: bytes) -> str:
    """The detector sees only cells that are not ASCII, since the others would outweigh them."""
    import chardet

    ranked = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=_CODE_PAGES, prefer_superset=True
    )
    # A few non-ASCII words fit several code pages. So the detector's confidence in the `_USUAL`
    # encodings is multiplied by a factor that is larger when there are fewer such words.
    preference = 1.2 + 6 / len(_foreign_words(sample.decode("latin-1")))
    best = max(
        ranked, key=lambda x: x["confidence"] * (preference if x["encoding"] in _USUAL else 1)
    )
    return best["encoding"] or "UTF-8"


def _foreign_words(text: str) -> list[str]:
    return list(dict.fromkeys(word for word in _WORD.findall(text) if not word.isascii()))


def _is_valid(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _line_at(data: bytes, position: int) -> int:
    return 1 + max(data.count(b"\n", 0, position), data.count(b"\r", 0, position))
