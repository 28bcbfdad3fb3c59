"""Prints a file's tags as JSON, as mutagen reads them, or its bext fields as wavinfo does."""

import json
import sys

import mutagen
import wavinfo


def text(value):
    values = value if isinstance(value, list) else getattr(value, "text", [getattr(value, "data", value)])
    return "|".join(item.decode("latin-1") if isinstance(item, bytes) else str(item) for item in values)


path = sys.argv[1]
if path.endswith(".wav"):
    tags = wavinfo.WavInfoReader(path).bext.to_dict()
else:
    file = mutagen.File(path)
    tags = {key.lower(): text(value) for key, value in file.tags.items()}
    tags["pictures"] = [text(picture) for picture in getattr(file, "pictures", [])]
    tags["tag version"] = getattr(file.tags, "version", None)
print(json.dumps(tags, default=str, ensure_ascii=False))
