/* A count of tokens behind a mutex and a condition variable. Each includer has its own. */
#ifndef TESTS_PTHREAD_TOKENS_H
#define TESTS_PTHREAD_TOKENS_H

#include "posix.h"

static pthread_mutex_t mutex = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
static pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
static int tokens;

/* With a deadline, or with none if that is null. */
static inline void take_token(void *time)
{
    OK(pthread_mutex_lock(&mutex));
    while (tokens == 0)
        OK(time ? pthread_cond_timedwait(&cond, &mutex, time) : pthread_cond_wait(&cond, &mutex));
    tokens--;
    OK(pthread_mutex_unlock(&mutex));
}

static inline void give_tokens(int count, int (*wake)(pthread_cond_t *))
{
    OK(pthread_mutex_lock(&mutex));
    tokens += count;
    OK(pthread_mutex_unlock(&mutex));
    OK(wake(&cond));
}

#endif
