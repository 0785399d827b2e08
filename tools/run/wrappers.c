#include "wrappers.h"

#include "text.h"

#include <ctype.h>
#include <fnmatch.h>

static bool matches(const char *text, const char *const *patterns)
{
    for (; text && *patterns; patterns++) {
        if (fnmatch(*patterns, text, 0) == 0)
            return true;
    }
    return false;
}

#define MATCHES(text, ...) matches(text, (const char *const[]){__VA_ARGS__, NULL})

static const char *module_name(const struct frame *frame)
{
    return frame->module ? base_name(frame->module) : NULL;
}

/* By name too, for the inline paths and libpark.a. */
bool is_libpark(const struct frame *frame)
{
    return MATCHES(module_name(frame), "libpark.so*", "libpark-pthread.so*",
                   "libpark-deadlock.so") ||
           MATCHES(frame->source.symbol, "park_mutex_*", "park_rwmutex_*", "park_recursive_mutex_*",
                   "park_raw_mutex_*", "park_seqlock_*", "park_once_call*", "park_cond_wait*",
                   "park_critical_section_*", "park_sections_*", "park_call_detach*",
                   "park_call_prepare_sleep*", "park_call_end*", "park_*_wait_timed",
                   "park_*_wait_slow", "activate_with_hooks*", "_ZL[0-9][0-9]park_*") ||
           MATCHES(frame->source.file, "*/include/park/*.h");
}

/* libpark.a has local functions with names that a program might well use too. So these are taken
 * for libpark's only if they lead up to one that is. */
static bool leads_to_libpark(const struct backtrace *trace, size_t at)
{
    while (at < trace->count &&
           (MATCHES(trace->frames[at].source.symbol, "activate*", "deactivate*",
                    "suspend_sections*", "unlock_mutex*", "unlock_proxy*", "unlock_and_wait*") ||
            MATCHES(trace->frames[at].source.file, "*lib/primitives/*.[ch]", "*lib/lot/*.[ch]")) &&
           !is_libpark(&trace->frames[at]))
        at++;
    return at < trace->count && is_libpark(&trace->frames[at]);
}

bool is_standard_wrapper(const struct frame *frame)
{
    return is_libpark(frame) ||
           MATCHES(module_name(frame), "libc.so*", "libpthread*", "libstdc++.so*", "libc++.so*",
                   "libc++abi.so*") ||
           MATCHES(frame->source.file, "/usr/include/*", "*/include/c++/*") ||
           MATCHES(frame->source.symbol, "_ZSt*", "_ZNSt*", "_ZNKSt*", "_ZN9__gnu_cxx*",
                   "*__gthread_*", "*__glibcxx_rwlock_*", "_ZN4park*", "_ZNK4park*", "_start",
                   "_ZN3std*17h*E", "_ZN4core*17h*E"); /* the last two are Rust's */
}

size_t next_own_frame(const struct backtrace *trace, size_t first)
{
    while (first < trace->count && trace->frames[first].is_wrapper)
        first++;
    return first;
}

void find_call_site(struct backtrace *trace, size_t known)
{
    size_t next = known;
    while (next + 1 < trace->count && leads_to_libpark(trace, next))
        next++;
    trace->entry = next < trace->count ? next : 0;
    trace->site = next_own_frame(trace, next);
    if (trace->site >= trace->count)
        trace->site = trace->entry;
}

/* Writes the words of a function's own name, without its scope and parameters, as "_mutex_lock". */
static void split_words(const char *name, char *words, size_t size)
{
    size_t length = 0;
    int depth = 0;
    bool starts_word = true;
    for (const char *at = name; *at && length + 2 < size; at++) {
        unsigned char letter = (unsigned char)*at;
        if (depth == 0 && (letter == '.' || (letter == '(' && length != 0)))
            break;
        depth += (letter == '<' || letter == '(') - (letter == '>' || letter == ')');
        if (depth == 0 && (letter == ':' || letter == ' '))
            length = 0;
        if (depth != 0 || !isalpha(letter)) {
            starts_word = true;
            continue;
        }
        if (starts_word || (isupper(letter) && islower((unsigned char)at[-1])))
            words[length++] = '_';
        words[length++] = (char)tolower(letter);
        starts_word = false;
    }
    words[length] = '\0';
}

static bool is_named_like_wrapper(const struct frame *frame)
{
    char words[256];
    split_words(frame->function ? frame->function : "", words, sizeof words);
    return MATCHES(words, "*_lock", "*_unlock", "*_[rw]lock", "*_[rw]unlock", "*_[rw][drw]lock",
                   "*_[rw][drw]unlock", "*_lock_shared", "*_unlock_shared", "*_lock_guard",
                   "*_locker", "*_mutex_*", "_wait", "_timed_wait", "*_cond_wait",
                   "*_cond_timedwait");
}

size_t real_caller(const struct backtrace *trace)
{
    size_t at = trace->site;
    while (at < trace->count && is_named_like_wrapper(&trace->frames[at]))
        at = next_own_frame(trace, at + 1);
    return at < trace->count ? at : trace->site;
}
