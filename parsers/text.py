"""The one place where bytes become lines of text."""

import codecs
import re
from dataclasses import dataclass

from parsers import zero_bytes
from parsers.zero_bytes import Loss

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 4096
# Binary files often begin with a signature or a name, filled out with zeros.
_LONGEST_SIGNATURE = 100
# A serial transfer can put several CRs before one LF; that is still one line end.
_LINE_END = re.compile(r"\r{1,4}\n|\r")
# Tab, line ends, form feed, serial framing (SOH to ACK), end-of-file and escape belong to text.
_BINARY = re.compile("[\x00\x07\x08\x0e-\x19\x1c-\x1f]")
_PADDING = re.compile(r"(?<![\x00\x1a])[\x00\x1a]++[\r\n]*\Z")
_WORD_WITH_HIGH_LETTERS = re.compile(
    rb"[A-Za-z]{0,40}[\xa5\xa8\xaa\xaf\xb2-\xb4\xb8\xbf-\xff][A-Za-z\xa5\xa8\xaa\xaf\xb2-\xb4\xb8\xba\xbf-\xff]*"
)
_HIGH_BYTE_IN_CONTEXT = re.compile(rb"[\x80-\xff][^\r\n]{0,200}")


class UndecodableError(ValueError):
    def __init__(self, encoding: str, line: int) -> None:
        super().__init__(f"the text is not valid {encoding}")
        self.line = line


@dataclass(frozen=True)
class Text:
    """Decoded text whose line ends are all LF."""

    content: str
    encoding: str
    # The code page was inferred from letters that read differently in the other one.
    inferred: bool = False
    # Zero bytes that stand for lost data. `content` ends where they begin.
    loss: Loss | None = None

    @property
    def is_binary(self) -> bool:
        return _is_binary(self.content)

    @property
    def ends_open(self) -> bool:
        """The last line has no line end, so the file may have been cut."""
        return bool(self.content[self.content.rfind("\n") + 1 :].strip(" \t\x03\x04"))


def decode(data: bytes, encoding: str | None = None) -> Text:
    """Decode as the file's own mark says, else as `encoding`, else as the bytes suggest.

    >>> decode("Рп1;10,5\\r\\n".encode("cp1251")).content
    'Рп1;10,5\\n'
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(data)
    inferred = False
    if chosen is not None:
        content = _decode_whole_characters(data, chosen)
    else:
        data = zero_bytes.without_split_characters(data)
        try:
            content, chosen = _decode_whole_characters(data, "utf-8"), "utf-8"
        except UndecodableError:
            if _is_mostly_utf8(data):
                raise
            chosen, inferred = _declared(data) or _code_page(data)
            content = data.decode(chosen, errors="replace")
    # Files joined end to end carry a mark at each seam.
    content = content.replace("\ufeff", "")
    if "\0" not in content:
        return Text(_as_lines(content), chosen, inferred)
    if span := zero_bytes.first_loss(content, len(data)):
        start, end = span
        before = _as_lines(zero_bytes.without_fill(content[:start]))
        after = _as_lines(zero_bytes.without_runs(content[end:]))
        is_signature = 0 < len(before) <= _LONGEST_SIGNATURE and "\n" not in before
        if is_signature or _is_binary(before[:_SAMPLE] + after[:_SAMPLE]):
            return Text(_with_line_feeds(content), chosen, inferred)
        loss = Loss(before.count("\n") + 1, end - start, after)
        return Text(before, chosen, inferred, loss)
    return Text(_as_lines(zero_bytes.without_fill(content)), chosen, inferred)


def _as_lines(content: str) -> str:
    if padding := _PADDING.search(content[-65536:]):
        content = content[: -len(padding[0])]
    return _with_line_feeds(content)


def _with_line_feeds(content: str) -> str:
    # Where every CR stands before an LF, dropping them is three times as quick as the rest.
    bare = content.replace("\r", "")
    if len(bare) == len(content) or len(content) - len(bare) == content.count("\r\n"):
        return bare
    if "\r\r" in content:
        return _LINE_END.sub("\n", content)
    return content.replace("\r\n", "\n").replace("\r", "\n")


def _is_binary(content: str) -> bool:
    sample = content[:_SAMPLE]
    return len(_BINARY.findall(sample)) > max(1, len(sample) // 50)


def _decode_whole_characters(data: bytes, encoding: str) -> str:
    """Decode, leaving off a last character that a cut has split."""
    try:
        return codecs.getincrementaldecoder(encoding)().decode(data, final=False)
    except UnicodeError as failure:
        start = getattr(failure, "start", 0)
        raise UndecodableError(encoding, data.count(b"\n", 0, start) + 1) from None


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators fill survey files, and in UTF-16 half of their bytes are zero."""
    sample = zero_bytes.before_run(data[:_SAMPLE])
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) < max(2, len(sample) // 8) or min(even, odd) > len(sample) // 100:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _declared(data: bytes) -> tuple[str, bool] | None:
    """The code page that an XML file names for itself."""
    if found := re.match(
        rb"\s*<\?xml[^>]*encoding=.(windows-125\d|iso-8859-(?:1[03-6]|[1-9]))\W", data[:200].lower()
    ):
        return codecs.lookup(found[1].decode()).name, False
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """UTF-8 with a damaged byte, which a code page would turn into other names."""
    text = data[: 4 * 1024**2].decode(errors="replace")
    damaged = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - damaged > 3 * damaged


def _code_page(data: bytes) -> tuple[str, bool]:
    """Windows-1251 or 1252, and whether any letter depends on the choice.

    Field files hold a few short words among many numbers, too little for statistical
    detectors. But a Cyrillic word is made of high bytes alone, while a Western one has an
    accent or two among plain letters.
    """
    cyrillic = western = 0
    for count, found in enumerate(_HIGH_BYTE_IN_CONTEXT.finditer(data)):
        if count == 2000:
            break
        stretch = data[max(0, found.start() - 2) : found.end()]
        for word in _WORD_WITH_HIGH_LETTERS.findall(stretch):
            high = sum(byte > 127 for byte in word)
            if high * 2 > len(word) + 1 or (high == len(word) > 1):
                cyrillic += 2 * high
            elif high < len(word):
                western += 2 * high
            # A lone letter is a point's prefix (Т1), unless it is Ø, à, é, × or a power.
            elif word in b"\xd8\xe0\xe9\xd7\xb2\xb3\xb4\xaa":
                western += 1
            else:
                cyrillic += 2
    return ("cp1251" if cyrillic > western else "cp1252"), cyrillic + western > 0
