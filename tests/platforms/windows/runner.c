/* Runs each unit test in a process of its own, and reports in TAP.
 *
 *     unit.exe [PREFIX]            the tests whose SUITE/TEST starts so
 *     unit.exe SUITE/TEST CHILD    one of them, in this process
 *
 * There is no fork. So a test's child is the same test run again, up to the call that asks for
 * child number CHILD. The test itself is number 0. */
#ifdef _WIN32
#include "child.h"
#include "criterion/criterion.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

enum {
    ABORTED = 3,
    SKIPPED = 77
};

static struct standin_test *tests;
static struct standin_test **last = &tests;

static const struct standin_test *current;
static int own_number;
static int children;

void standin_register(struct standin_test *test)
{
    *last = test;
    last = &test->next;
}

void skip_for_lack_of(const char *what)
{
    fprintf(stderr, "Windows has no %s", what);
    exit(SKIPPED);
}

static struct outcome run_process(const struct standin_test *test, int number)
{
    struct outcome outcome = {.status = -1, .errors = "the process could not start"};
    char program[MAX_PATH];
    char line[256];
    GetModuleFileNameA(NULL, program, sizeof program);
    snprintf(line, sizeof line, "unit %s %d", test->name, number);

    HANDLE errors;
    STARTUPINFOA startup = {.cb = sizeof startup, .dwFlags = STARTF_USESTDHANDLES};
    SECURITY_ATTRIBUTES inherited = {sizeof inherited, NULL, TRUE};
    PROCESS_INFORMATION child;
    if (!CreatePipe(&errors, &startup.hStdError, &inherited, 0) ||
        !CreateProcessA(program, line, NULL, NULL, TRUE, 0, NULL, NULL, &startup, &child))
        return outcome;
    CloseHandle(startup.hStdError);

    size_t length = 0;
    char byte;
    for (DWORD count; ReadFile(errors, &byte, 1, &count, NULL) && count != 0;) {
        if (length < sizeof outcome.errors - 1)
            outcome.errors[length++] = byte;
    }
    outcome.errors[length] = '\0';

    DWORD status;
    WaitForSingleObject(child.hProcess, INFINITE);
    GetExitCodeProcess(child.hProcess, &status);
    outcome.status = (int)status;
    CloseHandle(errors);
    CloseHandle(child.hThread);
    CloseHandle(child.hProcess);
    return outcome;
}

void require_child_succeeds(UNUSED void (*body)(void))
{
    skip_for_lack_of("fork");
}

void require_child_dies_saying(void (*body)(void), const char *text)
{
    if (++children == own_number) {
        body();
        exit(EXIT_SUCCESS);
    }
    if (own_number != 0)
        return;
    struct outcome outcome = run_process(current, children);
    if (outcome.status != ABORTED || !strstr(outcome.errors, text))
        fail("expected an abort with \"%s\"; the child ended with status %#x, saying:\n%s", text,
             outcome.status, outcome.errors);
}

/* Every process has the program, and so its static objects, at one address. */
void require_misuse(void (*body)(void), const char *function, const char *cause,
                    const void *address)
{
    char line[256];
    snprintf(line, sizeof line, "libpark: %s: %s (%#" PRIxPTR ")\n", function, cause,
             (uintptr_t)address);
    require_child_dies_saying(body, line);
}

static int run_here(const char *name)
{
    for (current = tests; current; current = current->next) {
        if (strcmp(current->name, name) == 0) {
            current->suite->init();
            current->body();
            return EXIT_SUCCESS;
        }
    }
    fprintf(stderr, "no test is called %s\n", name);
    return EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    if (argc == 3) {
        own_number = atoi(argv[2]);
        return run_here(argv[1]);
    }
    int ran = 0;
    int failed = 0;
    for (const struct standin_test *test = tests; test; test = test->next) {
        if (argc == 2 && strncmp(test->name, argv[1], strlen(argv[1])) != 0)
            continue;
        struct outcome outcome = run_process(test, 0);
        bool skipped = outcome.status == SKIPPED;
        bool passed = outcome.status == 0 || skipped;
        printf("%sok %d %s%s%s\n", passed ? "" : "not ", ++ran, test->name,
               skipped ? " # SKIP " : "", skipped ? outcome.errors : "");
        fflush(stdout);
        if (!passed)
            fprintf(stderr, "%s: status %#x\n%s\n", test->name, outcome.status, outcome.errors);
        failed += !passed;
    }
    printf("1..%d\n", ran);
    return ran > 0 && failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
#endif
