#include "early.h"

int main(void)
{
    early_fork();
}
