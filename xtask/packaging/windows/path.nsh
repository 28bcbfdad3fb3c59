; Adds a folder to the system's PATH, or takes it off.
;
; An NSIS string holds 1024 characters and a PATH is often longer, so the PATH stays in a buffer that only Windows'
; own functions touch. It has a semicolon added at each end there, so that every entry reads ";folder;".

!include LogicLib.nsh
!include WinMessages.nsh

; HKEY_LOCAL_MACHINE as a signed number, so that it is the same handle in 32 and in 64 bits.
!define PATH_VALUE 'p -2147483646, w "SYSTEM\CurrentControlSet\Control\Session Manager\Environment", w "Path"'
; RRF_RT_REG_SZ, RRF_RT_REG_EXPAND_SZ and RRF_NOEXPAND: either kind of string, with its %variables% as they are.
!define UNEXPANDED_STRING 0x10000006
; The longest environment variable is 32767 characters, with its terminator.
!define PATH_MAX_BYTES 65534
; Room for the longest PATH, and for our entry after it.
!define /math PATH_BUFFER_BYTES ${PATH_MAX_BYTES} + 4096
; How long each open window may take over the news of a change.
!define BROADCAST_TIMEOUT_MS 2000

Var PathBuffer
Var PathIsChanged

; Points POINTER at the buffer's last character.
!macro FindPathEnd POINTER
    System::Call 'kernel32::lstrlenW(p $PathBuffer) i .s'
    Pop ${POINTER}
    IntOp ${POINTER} ${POINTER} - 1
    IntOp ${POINTER} ${POINTER} * 2
    IntPtrOp ${POINTER} $PathBuffer + ${POINTER}
!macroend

!macro AddToPath FOLDER
    System::Call 'shlwapi::StrStrIW(p $PathBuffer, w ";${FOLDER};") p .r0'
    System::Call 'shlwapi::StrStrIW(p $PathBuffer, w ";${FOLDER}\;") p .r1'
    ${If} $0 == 0
    ${AndIf} $1 == 0
        ; A PATH that ends in a semicolon goes on doing so, and is then exactly as before once the entry is removed.
        !insertmacro FindPathEnd $0
        IntPtrOp $1 $0 - 2
        System::Call 'kernel32::lstrcmpW(p r1, w ";;") i .r1'
        ${If} $1 = 0
            System::Call 'kernel32::lstrcpyW(p r0, w "${FOLDER};;")'
        ${Else}
            System::Call 'kernel32::lstrcpyW(p r0, w ";${FOLDER};")'
        ${EndIf}
        StrCpy $PathIsChanged 1
    ${EndIf}
!macroend

!macro RemoveFromPath FOLDER
    ${Do}
        System::Call 'shlwapi::StrStrIW(p $PathBuffer, w ";${FOLDER};") p .r0'
        ${IfThen} $0 == 0 ${|} ${Break} ${|}
        ; What follows the entry, with its terminator, moves down over it.
        StrLen $1 ";${FOLDER}"
        IntOp $1 $1 * 2
        IntPtrOp $1 $0 + $1
        System::Call 'kernel32::lstrlenW(p r1) i .r2'
        IntOp $2 $2 + 1
        IntOp $2 $2 * 2
        System::Call 'kernel32::RtlMoveMemory(p r0, p r1, p r2)'
        StrCpy $PathIsChanged 1
    ${Loop}
!macroend

; Reads the PATH, applies the macro EDIT, and writes it back with the type that it had. Uses $0 to $2 and $R0 to $R2.
; A PATH that cannot be read whole, or would grow too long, is left as it is, and the user gets the WARNING.
!macro EditPath EDIT FOLDER WARNING
    StrCpy $PathIsChanged 0
    System::Alloc ${PATH_BUFFER_BYTES}
    Pop $PathBuffer
    ; $R0 is where the PATH itself starts, $R1 its type, and $R2 is 0 while all is well.
    IntPtrOp $R0 $PathBuffer + 2
    System::Call 'kernel32::lstrcpyW(p $PathBuffer, w ";")'
    System::Call 'advapi32::RegGetValueW(${PATH_VALUE}, i ${UNEXPANDED_STRING}, *i .R1, p R0, *i ${PATH_MAX_BYTES}) i .R2'
    ${If} $R2 == 0
        System::Call 'kernel32::lstrcatW(p $PathBuffer, w ";")'
        !insertmacro ${EDIT} "${FOLDER}"
    ${EndIf}
    ${If} $PathIsChanged = 1
        !insertmacro FindPathEnd $0
        System::Call 'kernel32::lstrcpyW(p r0, w "")'
        System::Call 'kernel32::lstrlenW(p R0) i .r0'
        IntOp $0 $0 + 1
        IntOp $0 $0 * 2
        ${If} $0 > ${PATH_MAX_BYTES}
            StrCpy $R2 "too long"
        ${Else}
            System::Call 'advapi32::RegSetKeyValueW(${PATH_VALUE}, i R1, p R0, i r0) i .R2'
            SendMessage ${HWND_BROADCAST} ${WM_SETTINGCHANGE} 0 "STR:Environment" /TIMEOUT=${BROADCAST_TIMEOUT_MS}
        ${EndIf}
    ${EndIf}
    System::Free $PathBuffer
    ${If} $R2 != 0
        MessageBox MB_OK|MB_ICONEXCLAMATION "${WARNING}$\n$\n${FOLDER}" /SD IDOK
    ${EndIf}
!macroend
