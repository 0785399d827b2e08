/* The program to run: where it is, and whether a library can be preloaded into it. */
#ifndef PARK_RUN_PROGRAM_H
#define PARK_RUN_PROGRAM_H

/* Searches PATH as a shell does. Exits with an explanation if there is no such program, or if the
 * dynamic linker would not load libpark into it. */
char *find_program(const char *name);

/* Replaces this process, or exits with an explanation. */
__attribute__((noreturn)) void execute_program(const char *path, char **command);

#endif
