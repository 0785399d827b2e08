/* Output to the console. There are no files, and standard input is always at its end. */
#ifndef CAPOS_STDIO_H
#define CAPOS_STDIO_H

#include <stdarg.h>
#include <sys/types.h>

typedef struct capos_stream FILE;

#define EOF (-1)
#define BUFSIZ 1024
#define _IOFBF 0
#define _IOLBF 1
#define _IONBF 2

extern FILE *const stdin;
extern FILE *const stdout;
extern FILE *const stderr;
#define stdin stdin
#define stdout stdout
#define stderr stderr

#define CAPOS_PRINTF(string, first) __attribute__((__format__(__printf__, string, first)))

CAPOS_PRINTF(1, 2) int printf(const char *restrict format, ...);
CAPOS_PRINTF(2, 3) int fprintf(FILE *restrict stream, const char *restrict format, ...);
CAPOS_PRINTF(2, 3) int sprintf(char *restrict buffer, const char *restrict format, ...);
CAPOS_PRINTF(3, 4)
int snprintf(char *restrict buffer, size_t size, const char *restrict format, ...);
CAPOS_PRINTF(2, 3) int asprintf(char **restrict text, const char *restrict format, ...);
int vprintf(const char *restrict format, va_list arguments);
int vfprintf(FILE *restrict stream, const char *restrict format, va_list arguments);
int vsprintf(char *restrict buffer, const char *restrict format, va_list arguments);
int vsnprintf(char *restrict buffer, size_t size, const char *restrict format, va_list arguments);
int vasprintf(char **restrict text, const char *restrict format, va_list arguments);

/* It has no wide characters, and reads a long double with the precision of a double. */
__attribute__((__format__(__scanf__, 2, 3))) int sscanf(const char *restrict text,
                                                        const char *restrict format, ...);
int vsscanf(const char *restrict text, const char *restrict format, va_list arguments);

int putchar(int c);
int putc(int c, FILE *stream);
int fputc(int c, FILE *stream);
int puts(const char *text);
int fputs(const char *restrict text, FILE *restrict stream);
size_t fwrite(const void *restrict items, size_t size, size_t count, FILE *restrict stream);
void perror(const char *prefix);
int fflush(FILE *stream);

/* A stream keeps its own buffer, whatever `buffer` is. */
int setvbuf(FILE *restrict stream, char *restrict buffer, int mode, size_t size);
void setbuf(FILE *restrict stream, char *restrict buffer);

int getchar(void);
int getc(FILE *stream);
int fgetc(FILE *stream);
char *fgets(char *restrict line, int size, FILE *restrict stream);
size_t fread(void *restrict items, size_t size, size_t count, FILE *restrict stream);

int feof(FILE *stream);
int ferror(FILE *stream);
void clearerr(FILE *stream);
int fileno(FILE *stream);

#endif
