; Evenkeel's installer and uninstaller. `cargo xtask dist` defines VERSION, FILE_VERSION, CONTENTS and INSTALLER.

; A 64-bit installer also runs in a Wine that has no 32-bit half. Not every build of NSIS can make one.
!if /FileExists "${NSISDIR}\Stubs\lzma_solid-amd64-unicode"
    Target amd64-unicode
!else
    Target x86-unicode
!endif

Name "Evenkeel ${VERSION}"
OutFile "${INSTALLER}"
BrandingText " "
RequestExecutionLevel admin
ManifestDPIAware true
AllowSkipFiles off
SetCompressor /SOLID lzma
; The three plugins are one library, which is stored once if the dictionary (in MB) can hold it.
SetCompressorDictSize 32

!include LogicLib.nsh
!include MUI2.nsh
!include WinVer.nsh
!include x64.nsh
!include path.nsh

!define PROGRAM_FOLDER "$PROGRAMFILES64\Evenkeel"
!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Evenkeel"
; Windows' own codes, which are also the exit status of a silent run.
!define ERROR_ACCESS_DENIED 5
!define ERROR_SHARING_VIOLATION 32
!define ERROR_OLD_WIN_VERSION 1150

!define MUI_WELCOMEPAGE_TEXT "This installs the VST® 3 and CLAP plugins in the standard folders, and puts the \
    evenkeel command on the PATH. It replaces any other version, and leaves your reports and specs alone.$\n$\n\
    Close your DAW before you go on.$\n$\n\
    VST is a registered trademark of Steinberg Media Technologies GmbH."
!define MUI_FINISHPAGE_TEXT "Start your DAW, and have it scan for plugins if it does not list Evenkeel.$\n$\n\
    For the command line, open a new terminal and type: evenkeel --help$\n$\n\
    The manual and the licences are in $INSTDIR."
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

VIProductVersion "${FILE_VERSION}"
VIAddVersionKey ProductName "Evenkeel"
VIAddVersionKey FileDescription "Evenkeel installer"
VIAddVersionKey FileVersion "${VERSION}"
VIAddVersionKey LegalCopyright "The Evenkeel contributors"

; Calls a function with each plugin's path in $0. COMMON is a folder that holds VST3 and CLAP.
!macro ForEachPlugin COMMON FUNCTION
    StrCpy $0 "${COMMON}\VST3\Evenkeel.vst3"
    Call ${FUNCTION}
    StrCpy $0 "${COMMON}\VST3\EvenkeelSurround.vst3"
    Call ${FUNCTION}
    StrCpy $0 "${COMMON}\CLAP\Evenkeel.clap"
    Call ${FUNCTION}
!macroend

; NSIS wants the uninstaller's functions apart, with names that begin "un.", so these are defined twice.
!macro SharedFunctions UN
    ; Returns once no program holds the file, or the bundle's library, at $0. Quits if the user gives up.
    Function ${UN}WaitUntilFree
        ${If} ${FileExists} "$0\*.*"
            FindFirst $1 $2 "$0\Contents\x86_64-win\*.vst3"
            FindClose $1
            StrCpy $0 "$0\Contents\x86_64-win\$2"
        ${EndIf}
        ${Do}
            ; Windows lets nobody open loaded code for writing. The numbers are GENERIC_WRITE, all sharing, OPEN_EXISTING.
            System::Call 'kernel32::CreateFileW(w r0, i 0x40000000, i 7, p 0, i 3, i 0, p 0) p .r1 ?e'
            Pop $2
            ${If} $1 <> -1
                System::Call 'kernel32::CloseHandle(p r1)'
                Return
            ${ElseIf} $2 <> ${ERROR_SHARING_VIOLATION}
                Return
            ${EndIf}
        ${LoopWhile} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION \
            "Another program is using Evenkeel. Close your DAW and any evenkeel command, then click Retry. \
            Nothing has been changed yet.$\n$\n$0" /SD IDCANCEL IDRETRY`
        SetErrorLevel ${ERROR_SHARING_VIOLATION}
        Quit
    FunctionEnd

    ; Removes the plugin at $0. A copy that was made by hand may be a file, a bundle or a link to one.
    Function ${UN}RemovePlugin
        ; This removes a link alone, where RMDir /r would empty the folder that it leads to.
        RMDir "$0"
        ${If} ${FileExists} "$0\*.*"
            RMDir /r "$0"
        ${Else}
            Delete "$0"
        ${EndIf}
        ${If} ${FileExists} "$0"
            MessageBox MB_OK|MB_ICONSTOP "This could not be removed. Delete it, and try again.$\n$\n$0" /SD IDOK
            SetErrorLevel ${ERROR_ACCESS_DENIED}
            Quit
        ${EndIf}
    FunctionEnd

    Function ${UN}WaitUntilAllAreFree
        !insertmacro ForEachPlugin "$COMMONFILES64" ${UN}WaitUntilFree
        StrCpy $0 "$INSTDIR\bin\evenkeel.exe"
        Call ${UN}WaitUntilFree
    FunctionEnd

    ; Names each file, because the user may keep others here, such as an ffmpeg.exe beside the command line.
    Function ${UN}RemoveFiles
        !insertmacro ForEachPlugin "$COMMONFILES64" ${UN}RemovePlugin
        RMDir /r "$INSTDIR\docs"
        Delete "$INSTDIR\bin\evenkeel.exe"
        Delete "$INSTDIR\README.md"
        Delete "$INSTDIR\LICENSE-APACHE"
        Delete "$INSTDIR\LICENSE-MIT"
        Delete "$INSTDIR\THIRD-PARTY-NOTICES.txt"
        Delete "$INSTDIR\uninstall.exe"
    FunctionEnd
!macroend
!insertmacro SharedFunctions ""
!insertmacro SharedFunctions "un."

Function .onInit
    ${IfNot} ${RunningX64}
    ${OrIfNot} ${AtLeastWin10}
        MessageBox MB_OK|MB_ICONSTOP "Evenkeel needs 64-bit Windows 10 or later." /SD IDOK
        SetErrorLevel ${ERROR_OLD_WIN_VERSION}
        Quit
    ${EndIf}
    SetRegView 64
    ; The folder is fixed, so that an upgrade always finds the version before it.
    StrCpy $INSTDIR "${PROGRAM_FOLDER}"
FunctionEnd

Function un.onInit
    SetRegView 64
    StrCpy $INSTDIR "${PROGRAM_FOLDER}"
FunctionEnd

Section Evenkeel MAIN_SECTION
    Call WaitUntilAllAreFree
    ; A host that also scans the user's own plugin folders could load an older copy from there instead.
    !insertmacro ForEachPlugin "$LOCALAPPDATA\Programs\Common" WaitUntilFree
    !insertmacro ForEachPlugin "$LOCALAPPDATA\Programs\Common" RemovePlugin
    Call RemoveFiles

    SetOutPath "$COMMONFILES64\VST3\Evenkeel.vst3"
    File /r "${CONTENTS}\Evenkeel.vst3\*"
    SetOutPath "$COMMONFILES64\VST3\EvenkeelSurround.vst3"
    File /r "${CONTENTS}\EvenkeelSurround.vst3\*"
    SetOutPath "$COMMONFILES64\CLAP"
    File "${CONTENTS}\Evenkeel.clap"
    SetOutPath "$INSTDIR"
    File /r /x "*.vst3" /x "*.clap" "${CONTENTS}\*"
    WriteUninstaller "$INSTDIR\uninstall.exe"

    WriteRegStr HKLM "${UNINSTALL_KEY}" DisplayName "Evenkeel"
    WriteRegStr HKLM "${UNINSTALL_KEY}" DisplayVersion "${VERSION}"
    WriteRegStr HKLM "${UNINSTALL_KEY}" Publisher "The Evenkeel contributors"
    WriteRegStr HKLM "${UNINSTALL_KEY}" InstallLocation "$INSTDIR"
    WriteRegStr HKLM "${UNINSTALL_KEY}" UninstallString '"$INSTDIR\uninstall.exe"'
    WriteRegStr HKLM "${UNINSTALL_KEY}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
    WriteRegDWORD HKLM "${UNINSTALL_KEY}" NoModify 1
    WriteRegDWORD HKLM "${UNINSTALL_KEY}" NoRepair 1
    SectionGetSize ${MAIN_SECTION} $0
    WriteRegDWORD HKLM "${UNINSTALL_KEY}" EstimatedSize $0

    !insertmacro EditPath AddToPath "$INSTDIR\bin" \
        "The PATH could not be changed. To use the command line, add this folder to it:"
SectionEnd

Section Uninstall
    Call un.WaitUntilAllAreFree
    Call un.RemoveFiles
    !insertmacro EditPath RemoveFromPath "$INSTDIR\bin" "The PATH could not be changed. It may still name this folder:"
    RMDir "$INSTDIR\bin"
    RMDir "$INSTDIR"
    DeleteRegKey HKLM "${UNINSTALL_KEY}"
SectionEnd
