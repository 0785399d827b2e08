/* Counts the letters of some made-up text on four threads. docs/diagnosis.md finds its hot lock,
 * and `letters batched` is the cure. It knows nothing of libpark. */
#include <pthread.h>
#include <stdio.h>
#include <string.h>

enum {
    THREADS = 4,
    PAGES = 2000,
    PAGE_SIZE = 1000,
    LETTERS = 26
};

static pthread_mutex_t pages_lock = PTHREAD_MUTEX_INITIALIZER;
static int pages_taken;

static pthread_mutex_t totals_lock = PTHREAD_MUTEX_INITIALIZER;
static long totals[LETTERS];

static int take_page(void)
{
    pthread_mutex_lock(&pages_lock);
    int page = pages_taken++;
    pthread_mutex_unlock(&pages_lock);
    return page;
}

/* Stands for decoding a page, which is most of the work. */
static void count_letters(int page, long counts[LETTERS])
{
    unsigned state = (unsigned)page + 1;
    for (int i = 0; i < PAGE_SIZE; i++) {
        for (int round = 0; round < 100; round++)
            state = (state ^ state >> 13) * 1664525U + 1013904223U;
        counts[state % LETTERS]++;
    }
}

static void add_page(int page)
{
    pthread_mutex_lock(&totals_lock);
    count_letters(page, totals);
    pthread_mutex_unlock(&totals_lock);
}

static void add_page_batched(int page)
{
    long counts[LETTERS] = {0};
    count_letters(page, counts);
    pthread_mutex_lock(&totals_lock);
    for (int i = 0; i < LETTERS; i++)
        totals[i] += counts[i];
    pthread_mutex_unlock(&totals_lock);
}

static void *work(void *batched)
{
    for (int page; (page = take_page()) < PAGES;) {
        if (batched)
            add_page_batched(page);
        else
            add_page(page);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    void *batched = argc > 1 && strcmp(argv[1], "batched") == 0 ? argv[1] : NULL;
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) {
        if (pthread_create(&threads[i], NULL, work, batched) != 0)
            return 1;
    }
    for (int i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    printf("e occurs %ld times\n", totals['e' - 'a']);
    return 0;
}
