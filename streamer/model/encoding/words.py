"""The words of a text, in any script."""

import re
import unicodedata
from typing import Final

MOST_CHARACTERS: Final = 2000
MOST_WORDS: Final = 64
_LONGEST_WORD: Final = 32

# Thai, Lao, Myanmar, Khmer, kana and Han are written without spaces.
_UNSPACED: Final = "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff"
# `\w` leaves out combining marks, which are vowels in the scripts of India and the Middle East.
_MARKS: Final = "\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0900-\u0963\u0966-\u0dff"
_RUNS: Final = re.compile(f"([{_UNSPACED}]+)|((?:[^\\W{_UNSPACED}]|[{_MARKS}])+)")
_ASCII_WORDS: Final = bytes(
    [ord(char.lower() if char.isalnum() and char.isascii() else " ") for char in map(chr, range(256))]
)


def words_in(text: str) -> list[str]:
    """Each once, in lower case. A long text gives its first words and its last, where a question often is."""
    if len(text) > MOST_CHARACTERS:
        text = f"{text[: MOST_CHARACTERS // 2]} {text[-MOST_CHARACTERS // 2 :]}"
    found = text.encode().translate(_ASCII_WORDS).decode().split() if text.isascii() else _in_any_script(text)
    words = list(dict.fromkeys(found))
    if len(words) > MOST_WORDS:
        del words[MOST_WORDS // 2 : -MOST_WORDS // 2]
    return [word for word in words if len(word) <= _LONGEST_WORD]


def _in_any_script(text: str) -> list[str]:
    """Where there are no spaces, each two neighbouring characters count as a word."""
    words: list[str] = []
    for unspaced, word in _RUNS.findall(unicodedata.normalize("NFKC", text).casefold()):
        words += [word] if word else [unspaced[at : at + 2] for at in range(max(len(unspaced) - 1, 1))]
    return words
