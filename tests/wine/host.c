// A small VST3 host for Windows. It shares no code or binding with the plugin.
//
//   host render PLUGIN IN OUT [TITLE=TEXT...]   renders stereo 32-bit floats at 48 kHz offline, less the latency
//   host editor PLUGIN                          opens the editor, prints what happens, and obeys the standard input:
//       size WIDTH HEIGHT, hide, show, break FUNCTION, mend FUNCTION, get TITLE, listen, reopen, quit
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

// An interface is a pointer to a table of methods. These are the places of those that are used, from the SDK.
typedef struct { void **methods; } Object;
enum { QUERY = 0, RELEASE = 2, INITIALIZE = 3, TERMINATE = 4 };
enum { FACTORY_CLASS_INFO = 5, FACTORY_CREATE = 6, COMPONENT_SET_ACTIVE = 11 };
enum { AUDIO_LATENCY = 6, AUDIO_SET_UP = 7, AUDIO_SET_PROCESSING = 8, AUDIO_PROCESS = 9 };
enum { PARAMETER_COUNT = 8, PARAMETER_INFO = 9, PARAMETER_TEXT = 10, PARAMETER_PARSE = 11 };
enum { PARAMETER_GET = 14, PARAMETER_SET = 15, SET_HANDLER = 16, CREATE_VIEW = 17 };
enum { VIEW_ATTACHED = 4, VIEW_REMOVED = 5, VIEW_GET_SIZE = 9, VIEW_ON_SIZE = 10, VIEW_SET_FRAME = 12 };
#define CALL_FOR(Result, object, method, ...) ((Result (*)())(object)->methods[method])(object, ##__VA_ARGS__)
#define CALL(...) CALL_FOR(int32_t, __VA_ARGS__)
#define NEED(condition) ((condition) ? (void)0 : (printf("FAILED: %s\n", #condition), exit(1)))

static const GUID COMPONENT = {0xE831FF31, 0xF2D5, 0x4301, {0x92, 0x8E, 0xBB, 0xEE, 0x25, 0x69, 0x78, 0x02}};
static const GUID PROCESSOR = {0x42043F99, 0xB7DA, 0x453C, {0xA5, 0x69, 0xE7, 0x9D, 0x9A, 0xAE, 0xC3, 0x3D}};
static const GUID CONTROLLER = {0xDCD7BBE3, 0x7742, 0x448D, {0xA8, 0x74, 0xAA, 0xCC, 0x97, 0x9C, 0x75, 0x9E}};
enum { OFFLINE = 2, PLAYING = 2, BLOCK = 1024, WM_COMMAND_LINE = WM_APP };

typedef struct { int32_t mode, sample_size, most_frames; double rate; } SetUp;
typedef struct { int32_t channels; uint64_t silence; float **buffers; } Bus;
typedef struct { uint32_t state; double rate; int64_t position; char rest[96]; } Transport;
typedef struct {
    int32_t mode, sample_size, frames, input_count, output_count;
    Bus *inputs, *outputs;
    void *changes_and_events[4];
    Transport *transport;
} Block;
typedef struct { uint32_t id; wchar_t title[128]; char rest[560]; } ParameterInfo;

static HMODULE library;
static Object *component, *processor, *controller, *view;
static HWND window;
// True while the host is inside a message to the editor's window, such as the one to draw.
static int is_in_editor;

static int32_t no_interface(void *self, const GUID *id, void **object) { return *object = NULL, E_NOINTERFACE; }
static int32_t accept_call(void) { return 0; }

static int32_t restart(void *self, int32_t flags) {
    printf("restart %d%s\n", flags, is_in_editor ? " while drawing" : "");
    return 0;
}

static void set_size(RECT size) {
    SetWindowPos(window, NULL, 0, 0, size.right, size.bottom, SWP_NOZORDER | SWP_NOACTIVATE);
    CALL(view, VIEW_ON_SIZE, &size);
}

// The answer comes in the same call stack, as the SDK asks.
static int32_t resize_view(void *self, Object *asker, RECT *size) {
    set_size(*size);
    printf("resized %ld %ld%s\n", size->right, size->bottom, is_in_editor ? " while drawing" : "");
    return 0;
}

static Object handler = {(void *[]){no_interface, accept_call, accept_call, accept_call, accept_call, accept_call, restart}};
static Object frame = {(void *[]){no_interface, accept_call, accept_call, resize_view}};

static void load(const char *path) {
    char class_info[256];
    NEED(library = LoadLibraryA(path));
    NEED(((char (*)(void))(void *)GetProcAddress(library, "InitDll"))());
    Object *factory = ((Object * (*)(void))(void *)GetProcAddress(library, "GetPluginFactory"))();
    NEED(CALL(factory, FACTORY_CLASS_INFO, 0, class_info) == 0);
    NEED(CALL(factory, FACTORY_CREATE, class_info, &COMPONENT, &component) == 0);
    CALL(factory, RELEASE);
    NEED(CALL(component, INITIALIZE, NULL) == 0);
    NEED(CALL(component, QUERY, &PROCESSOR, &processor) == 0 && CALL(component, QUERY, &CONTROLLER, &controller) == 0);
    CALL(controller, SET_HANDLER, &handler);
}

static void activate(int32_t mode) {
    NEED(CALL(processor, AUDIO_SET_UP, &(SetUp){mode, 0, BLOCK, 48000}) == 0);
    NEED(CALL(component, COMPONENT_SET_ACTIVE, 1) == 0 && CALL(processor, AUDIO_SET_PROCESSING, 1) == 0);
}

// A timer or a hook that outlived the library would end the host in the last loop.
static void unload(void) {
    CALL(processor, AUDIO_SET_PROCESSING, 0);
    CALL(component, COMPONENT_SET_ACTIVE, 0);
    CALL(component, TERMINATE);
    CALL(processor, RELEASE), CALL(controller, RELEASE), CALL(component, RELEASE);
    ((char (*)(void))(void *)GetProcAddress(library, "ExitDll"))();
    FreeLibrary(library);
    for (int round = 0; round < 20; round++, Sleep(10))
        for (MSG message; PeekMessageW(&message, NULL, 0, 0, PM_REMOVE);) DispatchMessageW(&message);
    puts("unloaded");
}

static uint32_t parameter(const char *title) {
    wchar_t wanted[128];
    ParameterInfo info;
    mbstowcs(wanted, title, 128);
    for (int32_t index = 0;; index++) {
        NEED(index < CALL(controller, PARAMETER_COUNT) && CALL(controller, PARAMETER_INFO, index, &info) == 0);
        if (wcscmp(info.title, wanted) == 0) return info.id;
    }
}

static void set_parameter(char *setting) {
    wchar_t text[128];
    double value;
    uint32_t id = parameter(strtok(setting, "="));
    mbstowcs(text, strtok(NULL, ""), 128);
    NEED(CALL(controller, PARAMETER_PARSE, id, text, &value) == 0);
    ((int32_t (*)(Object *, uint32_t, double))controller->methods[PARAMETER_SET])(controller, id, value);
}

static void print_parameter(const char *title) {
    wchar_t text[128];
    uint32_t id = parameter(title);
    double value = CALL_FOR(double, controller, PARAMETER_GET, id);
    ((int32_t (*)(Object *, uint32_t, double, wchar_t *))controller->methods[PARAMETER_TEXT])(controller, id, value, text);
    printf("value %ls\n", text);
}

// Plays one block in place.
static void process(int32_t mode, int64_t position, int32_t frames, float *left, float *right) {
    Bus bus = {2, 0, (float *[]){left, right}};
    Block block = {mode, 0, frames, 1, 1, &bus, &bus, {0}, &(Transport){PLAYING, 48000, position}};
    NEED(CALL(processor, AUDIO_PROCESS, &block) == 0);
}

static void render(const char *input_path, const char *output_path) {
    FILE *input = fopen(input_path, "rb"), *output = fopen(output_path, "wb");
    NEED(input && output && fseek(input, 0, SEEK_END) == 0);
    activate(OFFLINE);
    int64_t latency = CALL(processor, AUDIO_LATENCY), end = ftell(input) / 8 + latency;
    rewind(input);
    for (int64_t position = 0; position < end; position += BLOCK) {
        float pairs[BLOCK][2] = {{0}}, left[BLOCK], right[BLOCK];
        int32_t frames = min(BLOCK, end - position);
        fread(pairs, 8, frames, input);
        for (int at = 0; at < frames; at++) left[at] = pairs[at][0], right[at] = pairs[at][1];
        process(OFFLINE, position, frames, left, right);
        for (int at = max(0, latency - position); at < frames; at++) fwrite((float[]){left[at], right[at]}, 8, 1, output);
    }
    NEED(fclose(output) == 0);
}

static BOOL WINAPI fail(void) { return FALSE; }

// Makes one of the plugin's imports fail, as a graphics driver may, or work again.
static void divert_import(const char *name, int is_broken) {
    void *real = GetProcAddress(GetModuleHandleA(name[0] == 'w' ? "opengl32" : "gdi32"), name);
    void *from = is_broken ? real : fail, *to = is_broken ? fail : real;
    IMAGE_NT_HEADERS *headers = (void *)((char *)library + ((IMAGE_DOS_HEADER *)library)->e_lfanew);
    IMAGE_DATA_DIRECTORY imports = headers->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_IAT];
    void **table = (void *)((char *)library + imports.VirtualAddress);
    int changed = 0;
    NEED(VirtualProtect(table, imports.Size, PAGE_READWRITE, &(DWORD){0}));
    for (size_t slot = 0; slot < imports.Size / sizeof *table; slot++)
        if (table[slot] == from) table[slot] = to, changed++;
    NEED(changed > 0);
}

static void open_view(void) {
    RECT size;
    NEED(view = CALL_FOR(Object *, controller, CREATE_VIEW, "editor"));
    CALL(view, VIEW_SET_FRAME, &frame);
    CALL(view, VIEW_GET_SIZE, &size);
    SetWindowPos(window, NULL, 0, 0, size.right, size.bottom, SWP_NOZORDER | SWP_SHOWWINDOW);
    printf("%s %ld %ld\n", CALL(view, VIEW_ATTACHED, window, "HWND") == 0 ? "open" : "refused", size.right, size.bottom);
}

static void close_view(void) {
    CALL(view, VIEW_REMOVED);
    CALL(view, VIEW_SET_FRAME, NULL);
    CALL(view, RELEASE);
}

// Says whether silence comes out as silence, and so whether the generator is off.
static void listen_to_output(void) {
    static int64_t position;
    float left[BLOCK], right[BLOCK];
    for (int round = 0; round < 50; round++, position += BLOCK) {
        memset(left, 0, sizeof left), memset(right, 0, sizeof right);
        process(0, position, BLOCK, left, right);
    }
    printf("heard %s\n", left[1] == 0 && left[2] == 0 ? "silence" : "sound");
}

static void obey(char *line) {
    char name[64];
    RECT size = {0};
    if (sscanf(line, "size %ld %ld", &size.right, &size.bottom) == 2) set_size(size);
    else if (sscanf(line, "break %63s", name) == 1) divert_import(name, 1);
    else if (sscanf(line, "mend %63s", name) == 1) divert_import(name, 0);
    else if (sscanf(line, "get %63[^\n]", name) == 1) print_parameter(name);
    else if (strcmp(line, "listen\n") == 0) listen_to_output();
    else if (strcmp(line, "hide\n") == 0) ShowWindow(window, SW_HIDE);
    else if (strcmp(line, "show\n") == 0) ShowWindow(window, SW_SHOW);
    else if (strcmp(line, "reopen\n") == 0) close_view(), open_view();
    else PostQuitMessage(0);
    puts("done");
}

static DWORD WINAPI read_commands(void *unused) {
    for (char line[128]; fgets(line, sizeof line, stdin);) PostMessageW(window, WM_COMMAND_LINE, 0, (LPARAM)strdup(line));
    return 0;
}

static LRESULT CALLBACK on_message(HWND self, UINT message, WPARAM first, LPARAM second) {
    if (message == WM_KEYDOWN) printf("key %d\n", (int)first);
    if (message == WM_COMMAND_LINE) obey((char *)second);
    return DefWindowProcW(self, message, first, second);
}

static void edit(void) {
    RegisterClassW(&(WNDCLASSW){.lpfnWndProc = on_message, .lpszClassName = L"host"});
    window = CreateWindowW(L"host", L"host", WS_POPUP | WS_CLIPCHILDREN, 0, 0, 10, 10, NULL, NULL, NULL, NULL);
    activate(0);
    open_view();
    CreateThread(NULL, 0, read_commands, NULL, 0, NULL);
    for (MSG message; GetMessageW(&message, NULL, 0, 0) > 0;) {
        is_in_editor = IsChild(window, message.hwnd);
        TranslateMessage(&message);
        DispatchMessageW(&message);
    }
    close_view();
}

int main(int count, char **arguments) {
    setvbuf(stdout, NULL, _IONBF, 0);
    NEED(count == 3 || count >= 5);
    load(arguments[2]);
    for (int index = 5; index < count; index++) set_parameter(arguments[index]);
    if (strcmp(arguments[1], "render") == 0) render(arguments[3], arguments[4]);
    else edit();
    unload();
}
