/* What the two test libraries share. The test steers them by files in the folder $BENCH. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *path(const char *name) {
    static char text[4096];
    snprintf(text, sizeof text, "%s/%s", getenv("BENCH"), name);
    return text;
}
static int is(const char *name) { return access(path(name), F_OK) == 0; }
static int once(const char *name) { return unlink(path(name)) == 0; }
static void set(const char *name) { fclose(fopen(path(name), "w")); }

/* The file "panel": first nm, step and bands; then for each angle L, a, b and percentages. */
static struct { int first, step, bands; double lab[6][3], percent[6][39]; } panel;

static void read_panel(void) {
    FILE *file = fopen(path("panel"), "r");
    int read = fscanf(file, "%d %d %d", &panel.first, &panel.step, &panel.bands);
    for (int angle = 0; angle < 6; angle++) {
        for (int i = 0; i < 3; i++) read += fscanf(file, "%lf", &panel.lab[angle][i]);
        for (int i = 0; i < panel.bands; i++) read += fscanf(file, "%lf", &panel.percent[angle][i]);
    }
    if (read != 3 + 6 * (3 + panel.bands)) abort();
    fclose(file);
}

static void begin_reading(void) {
    static pthread_t first_thread;
    if (!first_thread) first_thread = pthread_self();
    if (!pthread_equal(first_thread, pthread_self())) abort();
    /* A chatty library must not disturb its host. */
    puts("{\"result\": 0}");
    fflush(stdout);
    if (once("crash")) *(volatile int *)0 = 1;
    if (once("hang")) {
        FILE *file = fopen(path("hung"), "w");
        fprintf(file, "%d", getpid());
        fclose(file);
        sleep(120);
    }
    read_panel();
}
