/* From the kernel's entry to main. Nothing here needs a capability. */
#include "process.h"
#include "thread.h"

#include <stdlib.h>
#include <string.h>

typedef void constructor(int argc, char **argv, char **environment);
extern constructor *const __init_array_start[], *const __init_array_end[];

int main(int argc, char **argv, char **environment);
_Noreturn void capos_begin(struct cap_ring *ring, uint64_t pid, const struct cap_start_page *page);

struct capos_start capos_start;

/* It is given its section so that program.ld can place it. */
__attribute__((section(".capos.first_thread"))) struct __pthread capos_first_thread = {
    .self = &capos_first_thread,
    .running = 1,
};

/* The first line of unwind information ends a debugger's backtrace here. */
__asm__(".pushsection .text\n"
        ".globl _start\n"
        ".type _start, @function\n"
        "_start:\n"
        "    .cfi_startproc\n"
        "    .cfi_undefined rip\n"
        "    call capos_begin\n"
        "    .cfi_endproc\n"
        ".size _start, . - _start\n"
        ".popsection");

static _Noreturn void run_program(const struct cap_start_page *page)
{
    static char strings[sizeof page->arguments];
    memcpy(strings, page->arguments, page->arguments_size);

    /* On the stack, which outlives even the first thread. */
    char *argv[page->arguments_size + 1];
    int argc = 0;
    for (char *next = strings; next < strings + page->arguments_size; next += strlen(next) + 1)
        argv[argc++] = next;
    argv[argc] = NULL;

    char **environment = &argv[argc];
    for (constructor *const *each = __init_array_start; each != __init_array_end; each++)
        (*each)(argc, argv, environment);
    exit(main(argc, argv, environment));
}

void capos_begin(struct cap_ring *ring, uint64_t pid, const struct cap_start_page *page)
{
    memcpy(capos_tls_template, capos_tls_start, tls_data_size());
    capos_start.page = page;
    capos_start.pid = pid;
    for (int type = 0; type <= CAP_TYPE_SYSTEM_INFO; type++)
        capos_start.authorities[type] = cap_find_type((enum cap_type)type);

    capos_client_init(&capos_process_client, ring, NULL);
    capos_first_thread.id = page->thread_id;
    capos_this_caller = (struct capos_caller){&capos_process_client, page->thread_id};
    capos_start_clock();
    run_program(page);
}
