/* A CM-M6 behind the C interface of CM-MISDK. It shares nothing with the driver or its simulator. */
#include "bench.h"

#pragma pack(push, 1)
typedef struct { char name[32]; } Port;
typedef struct { int32_t bands, first, last, step, serial, major, minor, build; char model[32]; } Info;
typedef struct { double values[39]; } Data;
typedef struct { int32_t observer, illuminant, space; } Conditions;
#pragma pack(pop)
_Static_assert(sizeof(Info) == 64 && sizeof(Data) == 312, "the SDK's sizes");

enum { NUMBER = 7 };
static int connected, mask = 0x1C, tilt_detection, polls_left, failure, held, loaded, lost_angle;
static int key_on, key_reading, by_key;

#define CALL(name, ...) int32_t CMMISDK_##name(int32_t n, ##__VA_ARGS__)
#define LINKED if (!connected || n != NUMBER) return 100
#define GIVE(value) { LINKED; *out = (value); return 0; }

int32_t CMMISDK_Connect(const Port *port, int32_t *n) {
    if (strcmp(port->name, "COM5") || is("absent")) return 10;
    if (connected) return 100;
    connected = 1;
    *n = NUMBER;
    return 0;
}
CALL(Disconnect) { connected = 0; set("disconnected"); return 0; }

CALL(GetInstrumentInfo, Info *info) {
    LINKED;
    read_panel();
    int last = panel.first + (panel.bands - 1) * panel.step;
    *info = (Info){panel.bands, panel.first, last, panel.step, 10203040, 1, 2, 3, "CM-M6"};
    if (once("wrong-model")) strcpy(info->model, "CM-26dG");
    if (once("larger-structure")) memset(info + 1, 0, 8);
    return 0;
}

CALL(GetWarning, int32_t *out) GIVE(is("warnings") ? 0x51 : 0)
CALL(GetMeasurementAngle, int32_t *out) GIVE(mask)
CALL(SetMeasurementAngle, int32_t wanted) { LINKED; mask = wanted; return 0; }
CALL(GetTiltDetection, int32_t *out) GIVE(tilt_detection)
CALL(SetTiltDetection, int32_t wanted) { LINKED; tilt_detection = wanted; return 0; }
CALL(GetCalibrationStatus, int32_t *out) GIVE(is("needs-zero") ? 0 : is("needs-white") ? 1 : 3)
CALL(PerformZeroCalibration) { LINKED; once("needs-zero"); set("needs-white"); return 0; }

CALL(PerformWhiteCalibration) {
    LINKED;
    if (is("needs-zero")) return 130;
    if (once("wrong-tile")) return 120;
    once("needs-white");
    return 0;
}

CALL(PerformMeasurement) {
    LINKED;
    begin_reading();
    held = loaded = 0;
    polls_left = once("never-done") ? 1 << 30 : 1;
    lost_angle = once("missing-angle");
    failure = once("tilt") && tilt_detection ? 140 : once("calibration-due") ? 130 : 0;
    if (once("unplugged")) failure = 10;
    if (once("unknown-code")) failure = 999;
    return is("warnings");
}

/* A failure is reported until the next reading begins. */
CALL(PollingMeasurement, int32_t *out) {
    LINKED;
    *out = polls_left > 0;
    if (polls_left > 0 && --polls_left == 0) {
        held = !failure;
        key_reading |= by_key && held;
        by_key = 0;
    }
    return *out ? 0 : failure;
}

CALL(CancelMeasurement) { LINKED; polls_left = 0; return 0; }
CALL(LoadLatestData) { LINKED; loaded = held; return polls_left ? 117 : held ? 0 : 45; }

/* Only the double path is the panel's colour. */
CALL(GetLatestDataSpec, int32_t type, Data *data) {
    LINKED;
    if (!loaded || !(mask >> type % 6 & 1) || (lost_angle && type % 6 == 0)) return 45;
    double scale = (type >= 12 ? 1 : 0.9) * (is("factors") ? 0.01 : 1);
    for (int i = 0; i < 39; i++)
        data->values[i] = i < panel.bands ? scale * panel.percent[type % 6][i + is("shifted")] : -1;
    return 0;
}

CALL(GetLatestDataColor, int32_t type, const Conditions *wanted, Data *data) {
    LINKED;
    if (!loaded) return 45;
    if (wanted->observer != 1 || wanted->illuminant != 4 || wanted->space != 0) return 25;
    memcpy(data->values, panel.lab[type % 6], sizeof panel.lab[0]);
    return 0;
}

CALL(SetTriggerMode, int32_t wanted) { LINKED; key_on = wanted; return 0; }
CALL(ClearTriggerData) { LINKED; key_reading = once("stale"); once("old-reading"); return 0; }

CALL(IsTriggerData, int32_t *out) {
    LINKED;
    if (key_on && once("key")) { CMMISDK_PerformMeasurement(n); by_key = 1; }
    *out = key_reading || is("stale") || is("old-reading");
    return 0;
}
