#!/bin/sh
# Removes all that Evenkeel's installer has put on this Mac. Reports and specs stay.
set -eu
if [ "$(id -u)" != 0 ]; then
    echo "Run it as: sudo sh $0" >&2
    exit 2
fi
plugins=/Library/Audio/Plug-Ins
rm -rf $plugins/VST3/Evenkeel.vst3 $plugins/VST3/EvenkeelSurround.vst3 $plugins/CLAP/Evenkeel.clap
cd /usr/local/evenkeel
rm -rf /etc/paths.d/evenkeel bin/evenkeel share uninstall.sh
# The user may keep an ffmpeg beside the command line, and then the folder stays.
rmdir bin /usr/local/evenkeel 2>/dev/null || true
pkgutil --forget @IDENTIFIER@ >/dev/null
echo "Evenkeel is removed."
