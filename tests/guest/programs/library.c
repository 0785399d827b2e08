/* Strings, sorting, options, and the order of start-up and exit. The test compares the output with
 * the host's. */
#include "check.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <unistd.h>

static const char *const words[] = {"", "a", "ab", "Ab", "abc", "bca", "a,b", ",,ab,", "\xff"};

static int sign(int value)
{
    return (value > 0) - (value < 0);
}

static long place(const char *text, const char *found)
{
    return found ? found - text : -1;
}

static void search_and_compare(const char *a, const char *b)
{
    printf("%d %d %d %d ", sign(strcmp(a, b)), sign(strncmp(a, b, 2)), sign(strcasecmp(a, b)),
           sign(memcmp(a, b, 1)));
    printf("%ld %ld %ld %ld %ld ", place(a, strstr(a, b)), place(a, strchr(a, *b)),
           place(a, strrchr(a, *b)), place(a, strpbrk(a, b)),
           place(a, memchr(a, *b, strlen(a) + 1)));
    printf("%zu %zu %zu ", strspn(a, b), strcspn(a, b), strnlen(a, 2));

    char joined[16] = "###############";
    strncpy(joined, a, 8);
    strncat(joined, b, 2);
    fwrite(joined, 1, sizeof joined, stdout);
    char *copy = strdup(a);
    for (char *token = strtok(copy, b); token; token = strtok(NULL, b))
        printf("<%s>", token);
    free(copy);
    putchar('\n');
}

static void strings(void)
{
    for (size_t i = 0; i < COUNT(words) * COUNT(words); i++)
        search_and_compare(words[i / COUNT(words)], words[i % COUNT(words)]);
    puts(strerror(ENOMEM));
}

static void overlapping_moves(void)
{
    for (size_t to = 0; to < 12; to++) {
        char text[] = "abcdefghijklmnopqrstuvwxyz0123456789";
        memmove(text + to, text + 6, 19);
        memset(text + 24, '-', to);
        puts(text);
    }
}

static void character_classes(void)
{
    static int (*const classes[])(int) = {isalnum, isalpha, isblank, iscntrl, isdigit, isgraph,
                                          islower, isprint, ispunct, isspace, isupper, isxdigit};
    for (int c = EOF; c < 256; c++) {
        int set = 0;
        for (size_t i = 0; i < COUNT(classes); i++)
            set = 2 * set + !!classes[i](c);
        printf("%x:%d:%d ", set, tolower(c), toupper(c));
    }
    putchar('\n');
}

static int compare(const void *a, const void *b)
{
    return *(const short *)a - *(const short *)b;
}

static void sorting(void)
{
    unsigned long state = 1;
    for (size_t count = 0; count < 20; count++) {
        short items[20];
        for (size_t i = 0; i < count; i++)
            items[i] = (short)(next_random(&state) % 16);
        qsort(items, count, sizeof *items, compare);
        for (size_t i = 0; i < count; i++)
            printf("%d ", items[i]);
        for (short key = 0; key < 16; key++)
            putchar(bsearch(&key, items, count, sizeof *items, compare) ? 'y' : 'n');
        putchar('\n');
    }
}

static void scanning(void)
{
    static const char *const texts[] = {
        "",        "  ", "x", "12", "-12 , 0x1f", "1,017 2.5e1", "1,2 3 abcdef", "1,2 3 a ]-c9%z",
        "123456,7"};
    static const char *const formats[] = {"%hhd ,%li%lf%3s %7[]a-f-]%*u%%%c%n",
                                          "%4hhu%lx,%lf %3[^,]%7s%c%n"};
    for (size_t i = 0; i < COUNT(texts) * COUNT(formats); i++) {
        signed char small[2] = {0};
        long large = 0;
        double real = 0;
        char word[4] = "";
        char set[8] = "";
        char letter = '.';
        int used = 0;
        int count = sscanf(texts[i / COUNT(formats)], formats[i % COUNT(formats)], small, &large,
                           &real, word, set, &letter, &used);
        printf("%d: %d %d %ld %g %s %s %c %d\n", count, small[0], small[1], large, real, word, set,
               letter, used);
    }
}

static void options(void)
{
    char *argv[] = {"program", "-ab", "-cfirst", "-x", "-ac", "second", "--", "-b", NULL};
    for (int option; (option = getopt(COUNT(argv) - 1, argv, ":abc:")) != -1;)
        printf("%c %s %d\n", option, option == 'c' ? optarg : "", optind);
    printf("%d\n", optind);
}

static void input_is_empty(void)
{
    CHECK(!feof(stdin) && getchar() == EOF && feof(stdin) && !ferror(stdin));
}

__attribute__((constructor)) static void construct(void)
{
    puts("constructor");
}

__attribute__((constructor(200))) static void construct_early(void)
{
    puts("early constructor");
}

__attribute__((destructor(200))) static void destruct_late(void)
{
    fputs("late destructor, with no newline", stdout);
}

__attribute__((destructor)) static void destruct(void)
{
    puts("destructor");
}

static void first_handler(void)
{
    puts("the handler that was registered first");
}

static void second_handler(void)
{
    puts("the handler that was registered second");
}

int main(void)
{
    CHECK(atexit(first_handler) == 0 && atexit(second_handler) == 0);
    RUN(strings);
    RUN(overlapping_moves);
    RUN(character_classes);
    RUN(sorting);
    RUN(scanning);
    RUN(options);
    RUN(input_is_empty);
}
