"""From bytes to text, whatever program saved them."""

import codecs
import re
import unicodedata
from collections.abc import Collection

from .reading import Reading, short

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PUNCTUATION = "\xa0–—‘’“”„«»…€°µ±×·№"
_LATIN = "À-ÖØ-öø-ž"
# What the words with non-ASCII characters look like when a Windows code page is the right one.
# Statistical detectors need more text than the few names of a small network give.
_CODE_PAGES = {
    "cp1252": rf"(?!.*[{_LATIN}]{{4}})(?![{_LATIN}]{{3}}$)[A-Za-z{_LATIN}]*[ªº²³]?",
    "cp1251": "[А-ЯЁЄІЇ]*|[А-ЯЁЄІЇ]?[а-яёєії]+",
    "cp1250": rf"(?=.*[A-Za-z])(?!.*[{_LATIN}]{{4}})[A-Za-z{_LATIN}]*",
    "euc_kr": "[A-Za-z가-힣]*",
    "gb2312": "[A-Za-z一-鿿à-ü]*",
    "cp932": "[A-Za-zぁ-ー一-鿿]*",
    "cp950": "[A-Za-z一-鿿]*",
    "gbk": "[A-Za-z一-鿿à-ü]*",
}
_WORD = re.compile(rf"[^\x00-@\[-`{{-\x7f{_PUNCTUATION}]+")


def decode(reading: Reading, data: bytes, known: Collection[str] = ()) -> str:
    """The text, with plain line ends. `known` names are evidence for a code page."""
    encoding = _marked_encoding(data) or reading.encoding or _declared_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
        if encoding not in (None, "utf-8"):
            reading.notes.append(f"The text is in {encoding}.")
    except LookupError:
        raise reading.error(
            f"there is no text encoding {short(encoding)}. "
            f"Name one, such as {reading.option('encoding', 'cp1252')}."
        ) from None
    except UnicodeError as error:
        if encoding not in (None, "utf-8") or reading.encoding:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise reading.error(
                f"this is not valid {encoding}. Save the file as UTF-8, or give its true "
                f"encoding, such as {reading.option('encoding', 'cp1252')}.",
                f"line {line}",
            ) from None
        text = _guess(reading, data.removeprefix(codecs.BOM_UTF8), known)
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", text[:2000])) > 3:
        raise reading.error("this is not text, nor an xlsx, npy or .mat file. Save it as CSV.")
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\r\n", "\n")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    reading.limit(text.count("\n"), "rows")
    return text


def tidy(text: str) -> str:
    """Remove differences that nobody can see: split accents, no-break and zero-width spaces."""
    text = text.replace("\0", "")
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", re.sub("[\xa0\u202f\u2009]", " ", text)).replace(
        "\u200b", ""
    )


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for half, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if half.count(0) > len(half) / 3 and half.count(0) > 0.9 * head.count(0):
            return encoding
    return None


def _declared_encoding(data: bytes) -> str | None:
    match = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", data[:200])
    # A declaration that is legible as ASCII is not in UTF-16, whatever it says.
    return match[1].decode() if match and not match[1].lower().startswith(b"utf") else None


def _guess(reading: Reading, data: bytes, known: Collection[str]) -> str:
    def words(text: str) -> list[str]:
        return [word for word in _WORD.findall(text) if not word.isascii()]

    sample = b"\n".join([line for line in data.split(b"\n") if not line.isascii()][:500])
    runs = re.findall(rb"[\x80-\xff]+", sample)
    strays = [run for run in runs if run.decode("utf-8", "ignore").encode() != run]
    known_words = set(words(" ".join(known)))
    if len(strays) < len(runs) and all(len(run) <= 2 for run in strays):
        encoding = "UTF-8 with stray cp1252 letters"
        text = re.sub(
            "[\udc80-\udcff]",
            lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"),
            data.decode("utf-8", "surrogateescape"),
        )
    else:

        def fit(page: str) -> tuple[int, float]:
            found = words(sample.decode(page, "replace"))
            usual = sum(bool(re.fullmatch(_CODE_PAGES[page], word)) for word in found)
            return len(known_words.intersection(found)), usual / len(found) if found else 1.0

        encoding = max(_CODE_PAGES, key=fit)
        text = data.decode(encoding, "replace")
    if "\ufffd" in text:
        line = text.count("\n", 0, text.index("\ufffd")) + 1
        raise reading.error(
            "this is not UTF-8 text, and its encoding is unclear. Save the file as UTF-8, or "
            f"give its encoding, such as {reading.option('encoding', 'cp1250')}.",
            f"line {line}",
        )
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    reading.warnings.append(
        f"The file is not UTF-8. It was read as {encoding}, which gives "
        f"{short(example[0] if example else '')}. If that is wrong, give the encoding, such as "
        f"{reading.option('encoding', 'cp1250')}."
    )
    return text
