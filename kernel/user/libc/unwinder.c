/* libgcc's unwinder asks the dynamic linker for the tables that nobody has registered. Its question
 * is what brings this file into a program, and there the constructor has registered them all. */
#include "foreign.h"

#include <pthread.h>

extern const char capos_frame_tables[]; /* from program.ld */

void __register_frame_info(const void *tables, void *record);

/* The unwinder locks its tables only if this exists. It refers to the rest weakly too, which
 * brings nothing out of an archive. */
int __pthread_key_create(unsigned *key, void (*destructor)(void *))
{
    return pthread_key_create(key, destructor);
}

typedef void function(void);
__attribute__((used)) static function *const needed[] = {(function *)pthread_mutex_lock,
                                                         (function *)pthread_once};

__attribute__((constructor(101))) static void register_tables(void)
{
    static void *record[8];
    __register_frame_info(capos_frame_tables, record);
}

int _dl_find_object(void *address, void *result)
{
    (void)address;
    (void)result;
    return -1;
}

int dl_iterate_phdr(void *visit, void *argument)
{
    (void)visit;
    (void)argument;
    return 0;
}
