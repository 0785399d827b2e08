/* What code that was compiled for another C library calls here, with no header of ours in sight:
 * musl's pure functions, and the host's libstdc++ and libgcc_eh. */
#ifndef CAPOS_LIBC_FOREIGN_H
#define CAPOS_LIBC_FOREIGN_H

#include <stddef.h>
#include <stdio.h>

int *___errno_location(void);
int __uflow(FILE *stream);
_Noreturn void __stack_chk_fail(void);

int __cxa_atexit(void (*function)(void *), void *argument, void *library);
int __cxa_thread_atexit_impl(void (*function)(void *), void *argument, void *library);
int get_nprocs(void);
char *gettext(const char *text);
char *secure_getenv(const char *name);
int __pthread_key_create(unsigned *key, void (*destructor)(void *));
int _dl_find_object(void *address, void *result);
int dl_iterate_phdr(void *visit, void *argument);

#endif
