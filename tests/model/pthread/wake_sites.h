/* Included ahead of each protocol. It makes each wake a site, which a mutant can drop. */
#ifndef MODEL_PTHREAD_WAKE_SITES_H
#define MODEL_PTHREAD_WAKE_SITES_H

#include "pthread/protocol/sleep.h"

#define preload_wake(...) __extension__({ MODEL_KEEPS_WAKE() ? preload_wake(__VA_ARGS__) : true; })

#endif
