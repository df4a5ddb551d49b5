"""From a file's bytes to its text: compression, encoding and line ends."""

from __future__ import annotations

import codecs
import gzip
import os
import re
import stat
import warnings
import zlib
from typing import TypeAlias

from ddframe._model.errors import InputError, InputWarning

FilePath: TypeAlias = str | os.PathLike[str]

SIZE_LIMIT = 256 * 2**20
HEAD_SIZE = 2**16

_CODE_PAGE_VARIABLE = "DDFRAME_ENCODING"
_CHUNK = 2**22
_MARKS = {  # The UTF-32 mark starts with the UTF-16 one, so it is tried first.
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_NOT_TEXT = {
    rb"PK\x03\x04": "a zip archive or a workbook: unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "an Office document: save the sheet as CSV",
    rb"BZh\d1AY&SY": "compressed with bzip2: unpack it, or use gzip",
    rb"\xfd7zXZ": "compressed with xz: unpack it, or use gzip",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd: unpack it, or use gzip",
    rb"\x1f\x8b": "compressed twice: unpack it once",
    rb"%PDF-": "a PDF document, not text",
    rb"version https://git-lfs": "a Git LFS pointer, not the data: run `git lfs pull`",
}
_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 160)}
_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
_CODE_FENCE = re.compile(r"\s*```[\w-]* *(?=\n)")


def read_text(path: FilePath, *, limit: int = SIZE_LIMIT) -> str:
    """Return a file's text with "\\n" line ends, whatever its Unicode encoding, gzipped or not.

    Other text is read in the code page that `DDFRAME_ENCODING` names, or else as Windows-1252 with an
    `InputWarning`. A file of more than `limit` bytes, once unpacked, is refused.
    """
    data = _read_bytes(path, limit, whole=True)
    return _tidy(_decode(data, path, whole=True))


def read_head(path: FilePath) -> str:
    """Return the start of a file's text, to recognise its format by. The last line may be cut short."""
    data = _read_bytes(path, HEAD_SIZE, whole=False)
    return _tidy(_decode(data, path, whole=False))


def _read_bytes(path: FilePath, limit: int, *, whole: bool) -> bytes:
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder, not a file", path)
        if not stat.S_ISREG(status.st_mode):  # Files are read twice: to be recognised, then in full.
            raise InputError("this is a pipe or a device: save its content to a file first", path)
        with open(path, "rb") as file:
            packed = file.peek(2)[:2] == b"\x1f\x8b"
            stream = gzip.GzipFile(fileobj=file) if packed else file
            if not whole:
                return stream.read(limit)
            size = 0 if packed else status.st_size
            while packed and size <= limit and (chunk := stream.read(_CHUNK)):  # Counts without keeping.
                size += len(chunk)
            if size > limit:
                unpacked = " once unpacked" if packed else ""
                raise InputError(f"the file is over the size limit of {limit / 2**20:g} MB{unpacked}", path)
            stream.seek(0)
            return stream.read()
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except EOFError:
        raise InputError("the gzip data ends early: the file is truncated", path) from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"the gzip data is damaged ({error})", path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}", path) from None


def _decode(data: bytes, path: FilePath, *, whole: bool) -> str:
    for signature, kind in _NOT_TEXT.items():
        if re.match(signature, data):
            raise InputError(f"the file is {kind}", path)
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding, "strict" if whole else "replace")
        except UnicodeDecodeError as error:
            cause = f"the {encoding[:6].upper()} text is truncated or damaged"
            raise InputError(cause, path, f"byte {error.start}") from None
    start = data[:4096]
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > 1 + len(start) // 20:
        raise InputError("the file is binary, not text", path)
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        if code_page := os.environ.get(_CODE_PAGE_VARIABLE):
            return _decode_as(code_page, data, path, whole=whole)
        text = re.sub("[\udc80-\udcff]+", _decode_run, data.decode("ascii", "surrogateescape"))
        if whole:
            _warn_of_code_page(data, error.start, path)
        return text


def _wide_encoding(data: bytes) -> str | None:
    """Tell UTF-16 and UTF-32 by their mark, or else by where the zero bytes of ASCII characters fall."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    lanes = [data[lane:4096:4] for lane in range(4)]
    zeros = "".join("0" if 2 * lane.count(0) > len(lane) else "x" for lane in lanes)
    return {"x0x0": "utf-16-le", "0x0x": "utf-16-be", "x000": "utf-32-le", "000x": "utf-32-be"}.get(zeros)


def _decode_as(code_page: str, data: bytes, path: FilePath, *, whole: bool) -> str:
    try:
        return data.decode(code_page, "strict" if whole else "replace")
    except LookupError:
        raise InputError(f"{_CODE_PAGE_VARIABLE} names no known encoding: {code_page!r}", path) from None
    except UnicodeError:
        raise InputError(f"the text is neither UTF-8 nor {code_page} ({_CODE_PAGE_VARIABLE})", path) from None


def _decode_run(match: re.Match[str]) -> str:
    """Decode each run of non-ASCII bytes alone, so that one stray byte spoils no other name."""
    run = match[0].encode("ascii", "surrogateescape")
    try:
        return run.decode()
    except UnicodeDecodeError:
        return run.decode("latin-1").translate(_WINDOWS_1252)


def _warn_of_code_page(data: bytes, position: int, path: FilePath) -> None:
    line = len(data[: position + 1].splitlines())
    nearby = data[position : position + 12].splitlines()[0].decode("latin-1").translate(_WINDOWS_1252)
    warnings.warn(
        f"{path}: line {line}: the text is not UTF-8, and was read as Windows-1252 ({nearby!r}). "
        f"If names look wrong, save the file as UTF-8, or set {_CODE_PAGE_VARIABLE} to its code page",
        InputWarning,
        stacklevel=1,
    )


def _tidy(text: str) -> str:
    """Remove what editors, terminals and web pages add, keeping every line at its number."""
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x1b" in text:
        text = _COLOUR_CODE.sub("", text)
    if fence := _CODE_FENCE.match(text):
        text = "\n" * fence[0].count("\n") + text[fence.end() :].rstrip().removesuffix("```")
    return text
