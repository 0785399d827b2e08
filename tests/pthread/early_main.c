#include "early.h"

#include <stdlib.h>
#include <string.h>

extern char **environ;

/* Shells have one of their own. It crashes if it is called before glibc has set `environ`. */
char *getenv(const char *name)
{
    size_t length = strlen(name);
    for (char **entry = environ; *entry; entry++) {
        if (strncmp(*entry, name, length) == 0 && (*entry)[length] == '=')
            return *entry + length + 1;
    }
    return NULL;
}

int main(void)
{
    early_fork();
}
