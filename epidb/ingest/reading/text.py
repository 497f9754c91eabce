"""Decode a file."""

import codecs
import re
import unicodedata

import charset_normalizer

from epidb.ingest.reading.files import File

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
GUESSES_SHOWN = 3
WIDE_ZEROS = 0.4
"""In UTF-16, over this share of every second byte is zero."""
COMMON_HANZI = 0.9
"""Chinese text has this share of its characters in GB2312."""
FIRST_LEVEL_HANZI = 0.7
"""And this share of those in that list's first level."""
SECOND_LEVEL = 0xD8
"""The lead byte at which GB2312's rarer characters begin."""
LAST_HANGUL = 0xC8
"""The lead byte at which Korean's syllables end."""
FEW_HANZI = 12
"""So few Chinese characters may all lie among Korean's lead bytes by chance."""
MOST_IN_WORDS = 0.25
"""Of the characters. If more touch Latin letters, they are accents and not Chinese."""
END_OF_LATIN = 0x250
"""The first code point after the accented Latin letters."""
HEAD = 4096
"""Bytes or characters that show whether a file is text at all."""
_KOREAN = "[시도구군동울산주천전남북]"
"""Syllables of Korean place names."""
_FOUR_BYTE_CHARACTER = re.compile(rb"[\x81-\xfe]\d[\x81-\xfe]\d")
_UNLIKE_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[A-Za-z][\x80-\x89]")
"""Three accents in a row, a byte that Windows-1252 lacks, or a symbol within a word."""
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def decode(file: File, encoding: str | None = None) -> str:
    """The file's text, composed and with plain line ends."""
    content = file.unpacked()
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _detect(file, content)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise file.error(f"'{encoding}' is not an encoding. Try --encoding cp1252.") from None
    except UnicodeError:
        raise file.error(
            f"it is not valid {encoding}: it is cut short, or needs another --encoding."
        ) from None
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.replace("\ufeff", ""))
    if _CONTROL.search(text, 0, HEAD):
        raise _binary(file)
    text = text.rstrip("\x1a\x00")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    if not text.strip():
        raise file.error("the file is empty. Download or save it again.")
    return text


def _binary(file: File) -> Exception:
    return file.error("this is not a text file. Save the table as CSV and ingest that.")


def _detect(file: File, content: bytes) -> str:
    """UTF-8 or UTF-16 if it is; else GB18030 or Windows-1252, only where the text reads as such.

    Statistical detectors guess badly from a few names in a table of numbers, so these two are told
    apart by shape: Chinese is runs of common characters, Western text has lone accents in words.
    """
    head = content[:HEAD]
    for encoding, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros.count(0) > len(zeros) * WIDE_ZEROS:
            return encoding
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data":
            return "utf-8"
        line = content.count(b"\n", 0, error.start) + 1
    else:
        return "utf-8"
    if _CONTROL.search(head.decode("latin-1")):
        raise _binary(file)
    lenient = content.decode("utf-8", "replace")
    intact, damaged = len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)), lenient.count("\ufffd")
    if intact > 2 * damaged:
        raise file.error("the text is UTF-8 with a damaged byte here. Retype this line.", line)
    if _is_gb18030(file, content, line):
        return "gb18030"
    if not _UNLIKE_WESTERN.search(content):
        return "cp1252"
    raise _unclear(file, content, line)


def _is_gb18030(file: File, content: bytes, line: int) -> bool:
    """Raises if it has runs of characters that may as well be Cyrillic or Korean."""
    try:
        text = content.decode("gb18030")
    except UnicodeDecodeError:
        return False
    wide = "".join(re.findall(r"[^\x00-\x7f]", text))
    in_words = len(re.findall(r"[A-Za-z][^\x00-\x7f]|[^\x00-\x7f][a-z]", text))
    leads = wide.encode("gb2312", "ignore")[::2]  # a byte for each common character
    if len(leads) >= COMMON_HANZI * len(wide) and in_words < MOST_IN_WORDS * len(wide):
        # Cyrillic code pages decode as rare characters, and Korean as the earlier ones alone.
        are_usual = sum(lead < SECOND_LEVEL for lead in leads) >= FIRST_LEVEL_HANZI * len(leads)
        may_be_korean = max(leads) <= LAST_HANGUL and (
            len(leads) > FEW_HANZI or re.search(_KOREAN, content.decode("cp949", "ignore"))
        )
        if may_be_korean or not are_usual:
            raise _unclear(file, content, line)
        return True
    # Western names, saved on a Chinese system
    are_latin = len(leads) == len(wide) and all(ord(letter) < END_OF_LATIN for letter in wide)
    return are_latin or bool(_FOUR_BYTE_CHARACTER.search(content))


def _unclear(file: File, content: bytes, line: int) -> Exception:
    """A detector's guesses are shown with what they make of the line, for the user to judge."""
    unread = content.split(b"\n")[line - 1]
    readings: dict[str, str] = {}
    for guess in charset_normalizer.from_bytes(content):
        words = re.search(r"\w*[^\x00-\x7f][\w ]*", unread.decode(guess.encoding, "replace"))
        if words:
            readings.setdefault(words[0][:30], guess.encoding)
    shown = [f" With {name} it reads '{words}'." for words, name in readings.items()]
    return file.error(
        "the text is not UTF-8, and its encoding is not clear. Name it with --encoding "
        "(such as gb18030, cp1251 or shift_jis), or save the file as UTF-8."
        + "".join(shown[:GUESSES_SHOWN]),
        line,
    )
