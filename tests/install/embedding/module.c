/* A library that has nothing but thread-local data. */
static _Thread_local volatile int calls[4];

int work(void)
{
    return ++calls[0];
}
