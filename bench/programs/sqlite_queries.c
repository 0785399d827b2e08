/* sqlite_queries shared|own THREADS QUERIES: each thread looks up rows of a table in memory. They
 * share one serialized connection, or have one each and compile every query, so that they meet only
 * in SQLite's allocator. Prints the sum of what they found. */
#include <pthread.h>
#include <sqlite3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_THREADS = 64,
    ROWS = 2000
};

static sqlite3 *shared;
static long queries;

static void expect(int status, int expected)
{
    if (status == expected)
        return;
    fprintf(stderr, "sqlite_queries: %s\n", sqlite3_errstr(status));
    abort();
}

static sqlite3 *open_table(void)
{
    sqlite3 *connection = NULL;
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_FULLMUTEX;
    expect(sqlite3_open_v2(":memory:", &connection, flags, NULL), SQLITE_OK);
    char *script = sqlite3_mprintf(
        "CREATE TABLE squares (n INTEGER PRIMARY KEY, square);"
        "WITH RECURSIVE up(n) AS (VALUES (0) UNION ALL SELECT n + 1 FROM up LIMIT %d)"
        "INSERT INTO squares SELECT n, n * n FROM up",
        ROWS);
    expect(sqlite3_exec(connection, script, NULL, NULL, NULL), SQLITE_OK);
    sqlite3_free(script);
    return connection;
}

static void *look_up(void *result)
{
    sqlite3 *connection = shared ? shared : open_table();
    sqlite3_stmt *query = NULL;
    long long sum = 0;
    for (long i = 0; i < queries; i++) {
        if (!query || !shared) {
            sqlite3_finalize(query);
            expect(sqlite3_prepare_v2(connection, "SELECT square FROM squares WHERE n = ?", -1,
                                      &query, NULL),
                   SQLITE_OK);
        }
        expect(sqlite3_bind_int64(query, 1, i % ROWS), SQLITE_OK);
        expect(sqlite3_step(query), SQLITE_ROW);
        sum += sqlite3_column_int64(query, 0);
        expect(sqlite3_reset(query), SQLITE_OK);
    }
    *(long long *)result = sum;
    return NULL;
}

int main(int argc, char **argv)
{
    long count = argc == 4 ? strtol(argv[2], NULL, 10) : 0;
    if (count < 1 || count > MAX_THREADS) {
        fprintf(stderr, "usage: sqlite_queries shared|own THREADS QUERIES, with 1 to %d threads\n",
                MAX_THREADS);
        return 2;
    }
    queries = strtol(argv[3], NULL, 10);
    if (strcmp(argv[1], "shared") == 0)
        shared = open_table();
    pthread_t threads[MAX_THREADS];
    long long sums[MAX_THREADS];
    for (long i = 0; i < count; i++) {
        if (pthread_create(&threads[i], NULL, look_up, &sums[i]) != 0)
            abort();
    }
    long long total = 0;
    for (long i = 0; i < count; i++) {
        pthread_join(threads[i], NULL);
        total += sums[i];
    }
    printf("%lld\n", total);
}
