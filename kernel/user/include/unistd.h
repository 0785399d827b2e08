/* The three standard descriptors, sleeping and options. */
#ifndef CAPOS_UNISTD_H
#define CAPOS_UNISTD_H

#include <sys/types.h>

#define STDIN_FILENO 0
#define STDOUT_FILENO 1
#define STDERR_FILENO 2

#define _SC_PAGESIZE 30
#define _SC_PAGE_SIZE _SC_PAGESIZE
#define _SC_NPROCESSORS_CONF 83
#define _SC_NPROCESSORS_ONLN 84

ssize_t read(int descriptor, void *bytes, size_t size);
ssize_t write(int descriptor, const void *bytes, size_t size);
int isatty(int descriptor);

unsigned sleep(unsigned seconds);
int usleep(useconds_t microseconds);

pid_t getpid(void);
pid_t gettid(void);
long sysconf(int name);
_Noreturn void _exit(int status);

extern char *optarg;
extern int optind, opterr, optopt;
int getopt(int argc, char *const argv[], const char *options);

#endif
