#!/bin/bash
# Puts the workflow's secrets in a keychain and a file in the folder $1, and prints the variables that tell
# `cargo xtask dist` of them. With no secrets it prints nothing.
set -euo pipefail
[ -n "$CERTIFICATES$CERTIFICATES_PASSWORD$NOTARY_KEY$NOTARY_KEY_ID$NOTARY_ISSUER" ] || exit 0
: "${CERTIFICATES:?}" "${CERTIFICATES_PASSWORD:?}" "${NOTARY_KEY:?}" "${NOTARY_KEY_ID:?}" "${NOTARY_ISSUER:?}"
umask 077
keychain=$1/signing.keychain-db password=$(uuidgen)

echo "$CERTIFICATES" | base64 --decode >"$1/certificates.p12"
{
    security create-keychain -p "$password" "$keychain"
    # With no options this turns off the keychain's timer, which would lock it during the build.
    security set-keychain-settings "$keychain"
    security unlock-keychain -p "$password" "$keychain"
    security import "$1/certificates.p12" -k "$keychain" -P "$CERTIFICATES_PASSWORD" \
        -T /usr/bin/codesign -T /usr/bin/productbuild
    # Otherwise macOS asks, in a window that nobody sees, whether Apple's tools may use the keys.
    security set-key-partition-list -S apple-tool:,apple: -k "$password" "$keychain"
    security list-keychains -d user -s "$keychain" login.keychain
} >/dev/null
rm "$1/certificates.p12"
echo "$NOTARY_KEY" >"$1/notary.p8"

identity() {
    security find-identity -v "$keychain" | grep -o "Developer ID $1: [^\"]*" | sed -n 1p
}
echo "EVENKEEL_APPLICATION_IDENTITY=$(identity Application)"
echo "EVENKEEL_INSTALLER_IDENTITY=$(identity Installer)"
echo "EVENKEEL_NOTARY_KEY_FILE=$1/notary.p8"
echo "EVENKEEL_NOTARY_KEY_ID=$NOTARY_KEY_ID"
echo "EVENKEEL_NOTARY_ISSUER=$NOTARY_ISSUER"
