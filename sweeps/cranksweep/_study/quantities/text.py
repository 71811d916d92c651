"""Text as people save and type it: encodings, line ends, and the many forms of a sign or digit."""

import codecs
import re
from collections.abc import Iterable
from pathlib import Path

from cranksweep._errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_CODE_PAGES = ("cp1256", "cp1250", "cp850", "cp866", "mac-roman", "gbk", "cp932")
_HEAD = 1 << 16  # bytes that a guess is made from

_PLAIN = str.maketrans(
    {
        **{chr(zero + n): str(n) for zero in (0x660, 0x6F0) for n in range(10)},
        **{chr(0xFEE0 + n): chr(n) for n in range(0x21, 0x7F)},  # full-width forms
        **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-"),
        **dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " "),
        **dict.fromkeys("\u22c5\u2219\u2022\u30fb\uff65", "·"),
        **dict.fromkeys("\u00ba\u02da", "°"),
        **dict.fromkeys("\u2019\N{ARABIC THOUSANDS SEPARATOR}", "'"),
        **dict.fromkeys("\u200b\u200e\u200f\u061c\u202a\u202b\u202c\u2060\ufeff"),  # invisible
        "\N{ARABIC COMMA}": ",",
        "\N{ARABIC PERCENT SIGN}": "%",
        "\N{MULTIPLICATION SIGN}": "*",
    }
)
_LOWERED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_RAISED = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+")


def plain(text: str) -> str:
    """With one form of each digit, sign and space, and `^2` for a raised 2."""
    if text.isascii():
        return text
    return _RAISED.sub(lambda raised: "^" + raised[0].translate(_LOWERED), text.translate(_PLAIN))


def read_bytes(path: Path, most: int, cure: str = "Check the path.") -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {cause}. {cure}") from None
    if len(data) > most:
        raise InputError(f"{path.name} is over the limit of {most // 10**6} MB. Shorten it.")
    return data


def decode(data: bytes, name: str, expected: Iterable[str] = ()) -> tuple[str, str | None]:
    """The text with Unix line ends, and the code page if one had to be guessed.

    The guess favours a code page in which the `expected` words appear.
    """
    guessed = None
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{name} is not text, or is cut short. Save it as UTF-8.") from None
        guessed = _code_page(data[:_HEAD], list(expected))
        text = data.removeprefix(codecs.BOM_UTF8).decode(guessed, "replace")
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as text, in UTF-8.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guessed


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) > len(data[:200]) / 8:  # UTF-16 gives each digit a zero byte
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(head: bytes, expected: list[str]) -> str:
    # An accented letter stands among plain ones, and a Cyrillic letter seldom does.
    letters = len(re.findall(rb"[\xc0-\xff]", head))
    apart = len(re.findall(rb"(?<![A-Za-z])[\xc0-\xff](?![A-Za-z])", head))
    likeliest = ("cp1251", "cp1252") if 2 * apart > letters else ("cp1252", "cp1251")

    def words_found(page: str) -> int:
        text = head.decode(page, "replace").casefold()
        return sum(word.casefold() in text for word in expected)

    return max((*likeliest, *_OTHER_CODE_PAGES), key=words_found)
