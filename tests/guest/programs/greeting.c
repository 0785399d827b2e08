#ifndef GREETING
#define GREETING "no flag came"
#endif

const char *greeting(void)
{
    return GREETING;
}
