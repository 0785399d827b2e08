/* Makes the first report of any sanitizer fail the test, however the program is started. */

/* libpark never allocates, so a leak check at the end of each test would only cost time. */
const char *__asan_default_options(void)
{
    return "detect_stack_use_after_return=1:detect_leaks=0:abort_on_error=1";
}

const char *__ubsan_default_options(void)
{
    return "halt_on_error=1:abort_on_error=1:print_stacktrace=1";
}

const char *__tsan_default_options(void)
{
    return "halt_on_error=1:die_after_fork=0:atexit_sleep_ms=0";
}
