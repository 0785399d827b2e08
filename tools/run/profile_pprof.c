/* The profile as pprof's protocol buffer, uncompressed. The fields of a message may come in any
 * order, so each string, function and location is written when it is first needed. */
#include "profile.h"
#include "text.h"
#include "wrappers.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

/* The numbers of the fields, from pprof's profile.proto. */
/* clang-format off */
enum {
    PROFILE_SAMPLE_TYPE = 1, PROFILE_SAMPLE = 2, PROFILE_MAPPING = 3, PROFILE_LOCATION = 4,
    PROFILE_FUNCTION = 5, PROFILE_STRING = 6, PROFILE_DURATION = 10, PROFILE_COMMENT = 13,
    PROFILE_DEFAULT_TYPE = 14,
    SAMPLE_LOCATION = 1, SAMPLE_VALUE = 2, SAMPLE_LABEL = 3,
    MAPPING_ID = 1, MAPPING_FILE = 5, MAPPING_HAS_FUNCTIONS = 7,
    LOCATION_ID = 1, LOCATION_MAPPING = 2, LOCATION_LINE = 4,
    FUNCTION_ID = 1, FUNCTION_NAME = 2, FUNCTION_FILE = 4
};
/* clang-format on */

enum {
    WIRE_NUMBER = 0,
    WIRE_BYTES = 2
};

static void put_varint(FILE *out, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        fputc((int)(value & 0x7f) | 0x80, out);
    fputc((int)value, out);
}

static void put_number(FILE *out, unsigned field, uint64_t value)
{
    put_varint(out, field << 3 | WIRE_NUMBER);
    put_varint(out, value);
}

/* Closes the buffer. */
static void put_buffer(FILE *out, unsigned field, struct buffer *buffer)
{
    buffer_close(buffer);
    put_varint(out, field << 3 | WIRE_BYTES);
    put_varint(out, buffer->size);
    fwrite(buffer->bytes, 1, buffer->size, out);
    free(buffer->bytes);
}

/* A sample type (name, unit), a label (key, text) or a line (function, number). */
static void put_pair(FILE *out, unsigned field, uint64_t first, uint64_t second)
{
    struct buffer pair;
    buffer_open(&pair);
    put_number(pair.stream, 1, first);
    put_number(pair.stream, 2, second);
    put_buffer(out, field, &pair);
}

/* Numbers things by a key, from 1. */
struct numbering {
    void *tree;
    uint64_t count;
};

struct numbered {
    char *key;
    uint64_t number;
};

static int compare_keys(const void *left, const void *right)
{
    return strcmp(((const struct numbered *)left)->key, ((const struct numbered *)right)->key);
}

static void free_numbered(void *entry)
{
    free(((struct numbered *)entry)->key);
    free(entry);
}

/* Takes the key over. Returns true if it is new. */
static bool assign_number(struct numbering *numbering, char *key, uint64_t *number)
{
    struct numbered *entry = allocate(1, sizeof *entry);
    *entry = (struct numbered){key, numbering->count + 1};
    struct numbered **found = tsearch(entry, &numbering->tree, compare_keys);
    *number = found ? (*found)->number : entry->number;
    if (found && *found != entry) {
        free_numbered(entry);
        return false;
    }
    numbering->count++;
    return true;
}

struct writer {
    FILE *out;
    struct numbering strings;
    struct numbering functions;
    struct numbering locations;
};

static uint64_t string_of(struct writer *writer, const char *text)
{
    uint64_t number;
    if (assign_number(&writer->strings, format("%s", text), &number)) {
        struct buffer plain;
        buffer_open(&plain);
        put_plain(plain.stream, text);
        put_buffer(writer->out, PROFILE_STRING, &plain);
    }
    return number - 1;
}

static uint64_t function_of(struct writer *writer, const struct frame *frame)
{
    char *text = frame_name(frame);
    uint64_t name = string_of(writer, text);
    uint64_t file = string_of(writer, frame->source.file ? frame->source.file : "");
    free(text);
    uint64_t id;
    if (assign_number(&writer->functions, format("%ju %ju", (uintmax_t)name, (uintmax_t)file),
                      &id)) {
        struct buffer function;
        buffer_open(&function);
        put_number(function.stream, FUNCTION_ID, id);
        put_number(function.stream, FUNCTION_NAME, name);
        put_number(function.stream, FUNCTION_FILE, file);
        put_buffer(writer->out, PROFILE_FUNCTION, &function);
    }
    return id;
}

static uint64_t location_of(struct writer *writer, const struct frame *frame)
{
    uint64_t function = function_of(writer, frame);
    int line = frame->source.line;
    uint64_t id;
    if (assign_number(&writer->locations, format("%ju %d", (uintmax_t)function, line), &id)) {
        struct buffer location;
        buffer_open(&location);
        put_number(location.stream, LOCATION_ID, id);
        put_number(location.stream, LOCATION_MAPPING, 1);
        put_pair(location.stream, LOCATION_LINE, function, (uint64_t)line);
        put_buffer(writer->out, PROFILE_LOCATION, &location);
    }
    return id;
}

/* From the real caller out, since viewers give the innermost frame the time as its own. */
static void put_sample(struct writer *writer, const struct path *path, enum role role,
                       const char *lock)
{
    struct buffer sample;
    buffer_open(&sample);
    if (path->trace.count == 0)
        put_number(sample.stream, SAMPLE_LOCATION,
                   location_of(writer, &(struct frame){.function = "[no stack was recorded]"}));
    for (size_t i = real_caller(&path->trace); i < path->trace.count; i++)
        put_number(sample.stream, SAMPLE_LOCATION, location_of(writer, &path->trace.frames[i]));
    for (enum role column = WAITER; column < ROLES; column++) {
        put_number(sample.stream, SAMPLE_VALUE, column == role ? path->sum.totals.waits : 0);
        put_number(sample.stream, SAMPLE_VALUE, column == role ? path->sum.totals.total_ns : 0);
    }
    uint64_t key = string_of(writer, "lock");
    put_pair(sample.stream, SAMPLE_LABEL, key, string_of(writer, lock));
    put_buffer(writer->out, PROFILE_SAMPLE, &sample);
}

static void put_header(struct writer *writer, const struct profile *profile)
{
    static const char *const types[][2] = {{"waits", "count"},
                                           {"waiting", "nanoseconds"},
                                           {"unlocks", "count"},
                                           {"holding", "nanoseconds"}};
    FILE *out = writer->out;
    string_of(writer, "");
    for (size_t i = 0; i < sizeof types / sizeof *types; i++) {
        uint64_t name = string_of(writer, types[i][0]);
        put_pair(out, PROFILE_SAMPLE_TYPE, name, string_of(writer, types[i][1]));
    }
    put_number(out, PROFILE_DEFAULT_TYPE, string_of(writer, "waiting"));
    put_number(out, PROFILE_COMMENT, string_of(writer, "park-pprof version 1"));
    put_number(out, PROFILE_DURATION, (uint64_t)(profile->reading.ended - profile->reading.began));

    /* One that has its names already, so that pprof opens no file to look for them. */
    struct buffer mapping;
    buffer_open(&mapping);
    put_number(mapping.stream, MAPPING_ID, 1);
    put_number(mapping.stream, MAPPING_FILE,
               string_of(writer, profile->command[0] ? profile->command[0] : ""));
    put_number(mapping.stream, MAPPING_HAS_FUNCTIONS, 1);
    put_buffer(out, PROFILE_MAPPING, &mapping);
}

void write_pprof(const struct profile *profile, FILE *out)
{
    struct writer writer = {.out = out};
    put_header(&writer, profile);
    for (size_t i = 0; i < profile->group_count; i++) {
        char *lock = describe_group(profile, &profile->groups[i]);
        for (enum role role = WAITER; role < ROLES; role++) {
            struct paths paths = group_paths(profile, &profile->groups[i], role);
            for (size_t j = 0; j < paths.count; j++)
                put_sample(&writer, &paths.items[j], role, lock);
            paths_free(paths);
        }
        free(lock);
    }
    tdestroy(writer.strings.tree, free_numbered);
    tdestroy(writer.functions.tree, free_numbered);
    tdestroy(writer.locations.tree, free_numbered);
}
