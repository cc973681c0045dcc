"""Reading a user's file: its size, its encoding and, for a study, its TOML."""

import codecs
import difflib
import os
import re
import tomllib
import unicodedata
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from wearsim.support import limits
from wearsim.support.errors import InputError, listing, refusal, warn

ZIP_SIGNATURE, _OLE_SIGNATURE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # XLSX and ODS; XLS
_MARKS = (  # UTF-32 goes first, because its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp850", "mac_roman", "gbk", "cp932", "cp949", "cp950"]
_SAMPLE = 2**16
_SAVE_AS_UTF8 = "Save the file as UTF-8 (in Excel: CSV UTF-8)."

# Python decodes a byte that is not UTF-8 as the surrogate U+DC00 + byte.
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
# Western text has no long run of accented letters, and no symbol in the middle of a word.
_SYMBOL = r"[\xa1-\xa9\xab-\xae\xb1\xb3\xb6\xb8\xb9\xbb-\xbf\u0192\u201a\u201e\u2020\u2021\u2030\ufffd]"
_NOT_WESTERN = re.compile(rf"[^\x00-\x7f\xa0]{{4}}|[A-Za-z]{_SYMBOL}[a-z]|[A-Za-z]Æ[a-z]")

_TOML_CURES = (  # what a line may look like, and the cure
    (r"[“”‘’„]", 'Use straight quotes ("), not curly ones.'),  # noqa: RUF001
    (r"=\s*\"[^\"]*\\", "Write a path with / in place of \\, or put it in 'single quotes'."),
    (r"=\s*[-+]?[\d.]+,\d", "Write decimals with a point and no thousands separator, as in 1234.5."),
    (r"=\s*[\d.]+\s*%", "Write a percentage as a share: 0.05 for 5%."),
    (r"=\s*\d+[/.]\d+[/.]\d+", "Write a date as 2025-12-31."),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d)|0\d+\s*$)", "Write numbers like 0.5, 5.0 or 5."),
    (r"=\s*[-+]?[\d.]+\s*[^\W\d_eE]|=\s*(R?\$|€|£)", "Give the number alone, without its unit."),
    (r"=\s*(True|False|TRUE|FALSE)\b", "Write true and false in small letters."),
    (r"=\s*(?!true|false|inf|nan)[^\W\d]", 'Put text in quotes, as in name = "pump".'),
    (r"^\s*```", "Remove this line: it is not part of the study."),
    (r"^[^=\"']*[^\x00-\x7f]|^\s*\[?[\w.]+ +\w[^=\"]*[=\]]", "Put a name with spaces or accents in quotes."),
    (r"^\s*\w+\s*:", "Write key = value, with an equals sign."),
    (r"^[^=#]*[,;\t][^=#\]}]*$", "If this is a table, name it in a study file: `wearsim example` has some."),
)


def read_bytes(path: Path, most: int) -> bytes:
    """The file's content, unless it is missing, unreadable or larger than `most` bytes."""
    try:
        if not path.exists():
            raise refusal(path, "", "there is no such file", _where_to_look(path))
        if not path.is_file():
            what = "a folder" if path.is_dir() else "a device or a pipe"
            raise refusal(path, "", f"this is {what}, not a file", "Name a file.")
        if (size := path.stat().st_size) > most:
            problem = f"the file has {size / 2**20:,.0f} MB, and the limit is {most / 2**20:,.0f} MB"
            raise refusal(path, "", problem, "Remove what is not needed, or split it.")
        return path.read_bytes()
    except OSError as error:
        cure = "Check the path and its permissions, and close programs that have it open."
        raise refusal(path, "", f"cannot be read: {error.strerror}", cure) from None


def _where_to_look(path: Path) -> str:
    if not path.parent.is_dir():
        return f"Check the path: there is no folder {path.parent} either."
    with os.scandir(path.parent) as entries:
        beside = {entry.name.casefold(): entry.name for entry in islice(entries, 2000)}
    name = path.name.casefold()
    # Windows hides extensions, which is how study.toml comes to be saved as study.toml.txt.
    same_stem = sorted(other for other in beside if path.stem.casefold() == other.partition(".")[0])
    alike = {other for other in beside if Path(other).suffix == path.suffix.casefold()}
    near = [name] * (name in beside) + same_stem + difflib.get_close_matches(name, alike, n=1, cutoff=0.8)
    if near and beside[near[0]] != path.name:
        return f"Did you mean '{beside[near[0]]}'?"
    if path.suffix and alike:
        return f"Check the name: its folder has {listing(sorted(beside[other] for other in alike))}."
    return f"Check the path: it was looked for in {path.parent.resolve()}."


def in_any_case(path: Path) -> Path:
    """The path as it is spelt on the disk, if it differs only in case; otherwise as it was."""
    with suppress(OSError, ValueError):
        if not path.exists() and path.parent != path:
            folder = in_any_case(path.parent)
            alike = (other for other in folder.iterdir() if other.name.casefold() == path.name.casefold())
            return min(alike, default=folder / path.name)
    return path


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP_SIGNATURE, _OLE_SIGNATURE))


def read_text(path: Path, most: int) -> str:
    return decode(read_bytes(path, most), path)


def decode(content: bytes, file: object) -> str:
    """The text, with accents composed, as they are everywhere but on macOS."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), _unmarked_utf16(content))
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding:
            raise refusal(file, "", f"this {encoding.upper()} text is damaged", _SAVE_AS_UTF8) from None
        text = None
    sample = text[:_SAMPLE] if text else content[:_SAMPLE].decode("latin-1")
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", sample)) > len(sample) / 100 or sample.startswith("%PDF"):
        raise refusal(file, "", "this is not a text file", "Export it as CSV or XLSX, or name another file.")
    return unicodedata.normalize("NFC", _from_code_page(content, file) if text is None else text)


def _unmarked_utf16(content: bytes) -> str:
    """In UTF-16, every other byte of Latin text is zero."""
    even, odd = content[:200:2], content[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) else ""


def _from_code_page(content: bytes, file: object) -> str:
    """Windows-1252, perhaps mixed with UTF-8; any other code page is a guess, and said to be."""
    mixed = content.decode("utf-8-sig", "surrogateescape")
    lines = filter(re.compile(r"[\udc80-\udcff]").search, mixed.splitlines())
    sample = "\n".join(islice(lines, 200))[:_SAMPLE].encode("utf-8", "surrogateescape")
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        is_mixed = len(mixed) < len(content)
        return mixed.translate(_STRAY_BYTES) if is_mixed else content.decode("cp1252", "replace")

    from charset_normalizer import from_bytes

    guess = from_bytes(sample, cp_isolation=["cp1252", *_OTHER_CODE_PAGES]).best()
    encoding = guess.encoding if guess else "cp1252"
    text = content.decode(encoding, "replace")
    word = re.search(r"\w{0,20}[^\x00-\x7f]+\w{0,20}", text)
    problem = f"the file does not say how it is encoded; read as {encoding}, it has '{word and word[0][:40]}'"
    warn(file, "", problem, f"If that is wrong: {_SAVE_AS_UTF8}")
    return text


def read_toml(path: Path) -> dict[str, Any]:
    content = read_bytes(path, limits.STUDY_BYTES)
    if is_workbook(content):
        cure = 'Name it in a study file, as assets = "NAME.xlsx"; `wearsim example` has some to start from.'
        raise refusal(path, "", "this is a workbook, not a study", cure)
    text = re.sub(r"\r\n?", "\n", decode(content, path))
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(text := text.replace("\xa0", " "))  # as copied from a web page
    except tomllib.TOMLDecodeError as error:
        raise _toml_refusal(path, text, str(error)) from None
    except (RecursionError, ValueError):
        raise refusal(path, "", "a value is too long or too deeply nested", "Simplify it.") from None


def _toml_refusal(path: Path, text: str, message: str) -> InputError:
    reason, _, where = message.rpartition(" (at ")
    lines = text.rstrip().split("\n")
    number = min(int(found[1]), len(lines)) if (found := re.match(r"line (\d+)", where)) else len(lines)
    line = lines[number - 1].strip()[:200]
    if re.search("overwrite|twice|redefine|Duplicate|immutable", reason):
        cure = "This key or table is given earlier too: keep one."
    else:
        code = re.sub(r"""#[^"']*$""", "", line)
        usual = "Check its quotes, commas and brackets, and those of the line before."
        cure = next((cure for pattern, cure in _TOML_CURES if re.search(pattern, code)), usual)
    problem = f"`{line[:80]}` is not valid TOML ({reason[:1].lower()}{reason[1:]})"
    return refusal(path, f"line {number}", problem, cure)
