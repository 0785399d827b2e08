/* The length modifiers of printf and scanf. */
#ifndef CAPOS_LIBC_SIZES_H
#define CAPOS_LIBC_SIZES_H

#include <ctype.h>
#include <string.h>

/* Steps over one and returns its letter, with 'H' for hh and 'L' for ll, or 0 if there is none. */
static inline char capos_read_size(const char **format)
{
    const char *at = *format;
    if (*at == '\0' || !strchr("hljztL", *at))
        return '\0';
    int doubled = (*at == 'h' || *at == 'l') && at[1] == *at;
    *format += 1 + doubled;
    return (char)(doubled ? toupper(*at) : *at);
}

static inline unsigned capos_integer_bytes(char size)
{
    switch (size) {
    case 'H':
        return sizeof(char);
    case 'h':
        return sizeof(short);
    case '\0':
        return sizeof(int);
    default:
        return sizeof(long);
    }
}

#endif
