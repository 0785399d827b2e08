/* A library whose constructor runs before the allocator's, and before the preload's if that is
 * displaced. */
#ifndef TESTS_PTHREAD_EARLY_H
#define TESTS_PTHREAD_EARLY_H

/* Forks with the handlers that the constructor has registered. Exits if anything fails. */
void early_fork(void);

#endif
