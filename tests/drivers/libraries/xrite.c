/* An X-Rite behind its library's C interface, without the optional functions.
   It shares nothing with the driver or its simulator. */
#include "bench.h"

/* A C++ bool is one byte, and the rest of its register may hold anything. Here it does. */
typedef uint32_t Bool;
#define BOOL(value) (0xABCDEF00u | !!(value))

static const char *names[] = {"r15as15", "r45as110", "r45as25", "45asMinus15", "r15as-15",
                              "r45as75", "r45as15", "r45as45"};
static const int angle_of[] = {-1, 5, 2, 0, -1, 4, 1, 3};
static int usb, connected, ready, stuck, polls_left, error, lost_angle, bad_value, pulled, step_polls;
static char text[64];

/* Every text is written over by the next. */
static const char *give(const char *words) { return strcpy(text, words); }

Bool SetOption(const char *setting, const char *value) {
    return BOOL(!strcmp(setting, "Connection_Method") && (usb = !strcmp(value, "USB")));
}
Bool Connect(void) { return BOOL(connected = usb && !is("absent")); }
Bool Disconnect(void) { connected = stuck = polls_left = 0; set("disconnected"); return BOOL(1); }
Bool IsConnected(void) { return BOOL(connected); }
const char *GetSerialNum(void) { return give("10203040"); }
int GetLastErrorCode(void) { return error; }
const char *GetLastErrorString(void) { return error ? give(error == 41 ? "Tilt \xb0" : "Failed") : NULL; }

int GetCalStatus(void) { return is("needs-zero") || is("needs-white") || once("calibration-due"); }
const char *GetCalSteps(void) { return give("Zero;White;"); }
const char *GetCalMode(void) { return give("Software"); }
Bool AbortCalibration(void) { set("aborted"); return BOOL(1); }

Bool CalibrateStep(const char *step) {
    step_polls = 1;
    if (!strcmp(step, "Zero")) { once("needs-zero"); set("needs-white"); }
    return BOOL(!is("needs-zero"));
}

int GetCalProgress(void) {
    static int steps;
    if (step_polls-- > 0) return 1;
    if (++steps % 2) return 0;
    return once("wrong-tile") ? 5 : !once("needs-white");
}

Bool Measure(void) {
    if (once("tilt")) { error = 41; return BOOL(0); }
    if (once("unknown-code")) { error = 999; return BOOL(0); }
    if (is("crash") || is("hang")) begin_reading();
    polls_left = once("never-done") ? 1 << 30 : 2;
    lost_angle = once("missing-angle");
    bad_value = once("bad-value");
    pulled = once("unplugged");
    return BOOL(connected);
}

/* The flag stays up until a value is read, and the old values until the new ones are there. */
Bool IsDataReady(void) {
    if (once("key")) Measure();
    ready |= once("old-reading") | (stuck |= once("stale"));
    if (polls_left > 0 && --polls_left == 0) { begin_reading(); ready = 1; }
    return BOOL(ready);
}

int GetSpectralSetCount(void) { return 8; }
const char *GetSpectralSetName(int set) { return give(lost_angle && set == 3 ? "r15as45" : names[set]); }
int GetWavelengthCount(void) { return panel.bands; }
int GetWavelengthValue(int band) { return panel.first + band * panel.step; }

float GetSpectralData(int set, int band) {
    ready = 0;
    if (pulled && set == 1 && band == 20) connected = 0;
    if (bad_value && band == 20) { error = 7; return 0; }
    return !connected ? 0 : angle_of[set] < 0 ? 99 : panel.percent[angle_of[set]][band];
}

const char *Execute(const char *command) {
    return give(strcmp(command, "SetLegacyMode|5") ? "" : "<00>");
}
