/* A library whose constructor runs before those of the preload and of the allocator. */
#ifndef TESTS_PTHREAD_EARLY_H
#define TESTS_PTHREAD_EARLY_H

/* Forks with the handlers that the constructor has registered. Exits if anything fails. */
void early_fork(void);

#endif
