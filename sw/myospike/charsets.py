"""Text in the encodings in which editors and spreadsheets save it."""

import codecs


def decode_text(content: bytes) -> str:
    """Decodes text as editors and spreadsheets save it, with every line ending as a newline."""
    head = content[:200]
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif head.count(0) > len(head) // 4:
        encoding = "utf-16-be" if head[0::2].count(0) > head[1::2].count(0) else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        lenient = content.decode("utf-8", errors="replace")
        spoiled = lenient.count("\ufffd")
        if (
            encoding != "utf-8-sig"
            or len(lenient) - len(lenient.encode("ascii", "ignore")) > 2 * spoiled
        ):
            raise  # most of its accents are UTF-8, so it is damaged and not in a code page
        text = content.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")
