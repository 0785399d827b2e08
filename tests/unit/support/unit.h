/* What every test file includes. */
#ifndef UNIT_UNIT_H
#define UNIT_UNIT_H

#include "child.h"
#include "waits.h"

#include <criterion/criterion.h>

/* A deadline that has passed, and one that a short test can afford to wait for. */
#define NO_WAIT park_deadline_in(0)
#define SOON park_deadline_in(2 * MS)

/* Addresses that differ by a multiple of this share a bucket of the lot. */
#define BUCKETS 257
#define same_bucket(address) ((const void *)((uintptr_t)(address) + BUCKETS))

#endif
