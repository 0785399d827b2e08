/* no_tables.c has no unwind tables, so the unwinder stops at its frames. */
#ifndef TESTS_PTHREAD_NO_TABLES_H
#define TESTS_PTHREAD_NO_TABLES_H

/* Calls `function` from such a frame. */
void call_without_tables(void (*function)(void));

#endif
