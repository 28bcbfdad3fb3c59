#!/bin/sh
# Installs Evenkeel from the folder that holds this script, or removes it.
set -eu

usage="Usage: ./install.sh [--system] [--uninstall]

Installs Evenkeel's plugins and command line for you alone, in place of any other version.

  --system     For every user. Run it with sudo
  --uninstall  Remove it instead. Your reports and specs stay"

fail() {
    printf '%s\n' "$1" >&2
    exit 2
}

scope=user task=install
for option; do
    case $option in
        --system) scope=system ;;
        --uninstall) task=uninstall ;;
        -h | --help) echo "$usage" && exit ;;
        *) fail "$usage" ;;
    esac
done

if [ $scope = system ]; then
    [ "$(id -u)" = 0 ] || fail "--system needs root: run this with sudo."
    # CLAP hosts do not look in /usr/local, so that plugin has the same place as in the .deb.
    vst3=/usr/local/lib/vst3 clap=/usr/lib/clap bin=/usr/local/bin share=/usr/local/share
    if dpkg-query --search $clap/Evenkeel.clap >/dev/null 2>&1; then
        fail "Evenkeel is installed from a .deb. Remove that first: sudo apt remove evenkeel"
    fi
    umask 022
else
    vst3=$HOME/.vst3 clap=$HOME/.clap bin=$HOME/.local/bin share=${XDG_DATA_HOME:-$HOME/.local/share}
fi
source=$(dirname "$(readlink -f "$0")")
# A line for each thing that was put in place ("item PATH") and each folder that was made for one ("folder PATH").
record=$share/evenkeel/installed

make_folder() {
    [ ! -d "$1" ] || return 0
    make_folder "$(dirname "$1")"
    mkdir "$1"
    printf 'folder %s\n' "$1" >>"$log"
}

# The old copy is unlinked and not written over, since a running DAW would crash if its code changed.
place() {
    make_folder "$(dirname "$2")"
    printf 'item %s\n' "$2" >>"$log"
    rm -rf "$2"
    cp -R "$source/$1" "$2"
}

remove_recorded() {
    lines=$(cat "$record")
    rm "$record"
    # A folder is recorded before what is in it, so the lines are taken last to first.
    printf '%s\n' "$lines" | tac | while read -r kind path; do
        case $kind in
            item) rm -rf "$path" ;;
            folder) rmdir "$path" 2>/dev/null || true ;;
        esac
    done
}

# The record is kept after a failure too, so that half an installation can be removed.
keep_record() {
    cp "$log" "$record"
    rm "$log"
}

install() {
    [ -d "$source/Evenkeel.vst3" ] || fail "Run the install.sh that is in the unpacked archive, beside Evenkeel.vst3."
    "$source/bin/evenkeel" --version || fail "This build does not run on this system. Nothing has been changed."
    [ ! -f "$record" ] || remove_recorded
    log=$(mktemp)
    make_folder "$share/evenkeel"
    trap keep_record EXIT
    place install.sh "$share/evenkeel/install.sh"
    place Evenkeel.vst3 "$vst3/Evenkeel.vst3"
    place EvenkeelSurround.vst3 "$vst3/EvenkeelSurround.vst3"
    place Evenkeel.clap "$clap/Evenkeel.clap"
    place bin/evenkeel "$bin/evenkeel"
    for document in README.md LICENSE-APACHE LICENSE-MIT THIRD-PARTY-NOTICES.txt docs; do
        place $document "$share/doc/evenkeel/$document"
    done
    for manual in $(cd "$source/share" && find . -type f | cut -c 3-); do
        place "share/$manual" "$share/$manual"
    done

    echo "The plugins are in $vst3 and $clap. Have your DAW scan for them."
    case :$PATH: in
        *:"$bin":*) echo "The command line is $bin/evenkeel." ;;
        *) echo "The command line is $bin/evenkeel. That folder is not on your PATH: add it, or log in again." ;;
    esac
    if [ $scope = system ]; then
        echo "To remove it all: sudo '$share/evenkeel/install.sh' --system --uninstall"
    else
        echo "To remove it all: '$share/evenkeel/install.sh' --uninstall"
    fi
}

uninstall() {
    [ -f "$record" ] || fail "This script has installed nothing here: there is no $record."
    remove_recorded
    echo "Evenkeel is removed."
}

$task
