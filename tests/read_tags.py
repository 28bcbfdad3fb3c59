"""Prints a file's tags as JSON, as mutagen reads them, or its bext, iXML and markers as wavinfo does."""

import json
import sys

import mutagen
import wavinfo


def text(value):
    values = value if isinstance(value, list) else getattr(value, "text", [getattr(value, "data", value)])
    return "|".join(item.decode("latin-1") if isinstance(item, bytes) else str(item) for item in values)


path = sys.argv[1]
if path.endswith(".wav"):
    wav = wavinfo.WavInfoReader(path)
    tags = wav.bext.to_dict() if wav.bext else {}
    tracks = wav.ixml.track_list if wav.ixml and b"<TRACK_LIST>" in wav.ixml.source else []
    tags["tracks"] = [[track.interleave_index, track.name] for track in tracks]
    tags["markers"] = [
        [frame, wav.cues.label_and_note(cue)[0], wav.cues.range(cue)] for cue, frame in wav.cues.each_cue()
    ]
else:
    file = mutagen.File(path)
    tags = {key.lower(): text(value) for key, value in file.tags.items()}
    tags["pictures"] = [text(picture) for picture in getattr(file, "pictures", [])]
    tags["tag version"] = getattr(file.tags, "version", None)
print(json.dumps(tags, default=str, ensure_ascii=False))
