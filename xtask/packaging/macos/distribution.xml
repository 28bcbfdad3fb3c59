<?xml version="1.0" encoding="UTF-8"?>
<installer-gui-script minSpecVersion="2">
  <title>Evenkeel @VERSION@</title>
  <!-- With arm64 named here, Installer does not ask for Rosetta. -->
  <options customize="never" require-scripts="false" hostArchitectures="arm64,x86_64"/>
  <domains enable_localSystem="true" enable_currentUserHome="false" enable_anywhere="false"/>
  <volume-check script="true">
    <allowed-os-versions>
      <os-version min="@OLDEST_MACOS@"/>
    </allowed-os-versions>
  </volume-check>
  <choices-outline>
    <line choice="evenkeel"/>
  </choices-outline>
  <choice id="evenkeel" title="Evenkeel">
    <pkg-ref id="@IDENTIFIER@"/>
  </choice>
  <pkg-ref id="@IDENTIFIER@" version="@VERSION@">component.pkg</pkg-ref>
</installer-gui-script>
