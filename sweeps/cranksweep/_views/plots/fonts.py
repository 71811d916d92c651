"""Letters that Matplotlib's own font lacks, such as Chinese, Japanese and Korean ones."""

import functools
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from cranksweep._errors import warn

_QUOTED = 12  # letters in a warning


def find_fonts(drawing: Artist) -> str:
    """Give each text the installed fonts that it needs, and return the letters that none has."""
    lost = ""
    for text in drawing.findobj(Text):
        if text.get_text().isascii():
            continue
        own = font_manager.findfont(text.get_fontproperties())
        if lacking := _lacking(font_manager.get_font(own), text.get_text()):
            families, lacking = _fallbacks(lacking)
            text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
            text.set_fontweight("normal")  # the only face that was looked at
            if lacking:
                text.set_path_effects([])  # or an SVG would hold outlines in place of text
            lost += lacking
    return "".join(dict.fromkeys(lost))


def warn_of_boxes(lost: str) -> None:
    if lost:
        warn(
            f"No installed font has the letters {lost[:_QUOTED]}{'...' * (len(lost) > _QUOTED)},"
            " so the picture shows boxes for them. Install a font that has them, such as Noto Sans"
            " CJK for Chinese, Japanese and Korean, or write an SVG, which keeps them as text."
        )


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """Matplotlib has one for each letter, and none says what to do."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield


def _lacking(font: FT2Font, letters: Iterable[str]) -> str:
    return "".join(c for c in letters if c.isprintable() and not font.get_char_index(ord(c)))


@functools.lru_cache(maxsize=256)
def _fallbacks(lacking: str) -> tuple[tuple[str, ...], str]:
    """The families that have some of these letters, and the letters that are left."""
    families = []
    for family, path in _installed().items():
        try:
            left = _lacking(FT2Font(path), lacking)
        except (OSError, RuntimeError):  # removed since Matplotlib listed it
            continue
        if left != lacking:
            families.append(family)
        if not (lacking := left):
            break
    return tuple(families), lacking


@functools.cache
def _installed() -> dict[str, str]:
    """A file of each family, sans-serif ones first. Matplotlib lists the fonts only once."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        try:
            manager.addfont(path)
        except (OSError, RuntimeError, ValueError):  # such as a font of bitmaps
            continue
    fonts = sorted(manager.ttflist, key=lambda f: ("Sans" not in f.name, f.name, f.fname))
    return {
        font.name: font.fname
        for font in fonts
        # The "Last Resort" font has a box for every letter.
        if font.style == "normal" and font.weight in (400, "normal") and "Resort" not in font.name
    }
