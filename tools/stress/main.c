#include "command.h"
#include "scenarios/all.h"

int main(int argc, char **argv)
{
    return (int)command_main(argc, argv, all_scenarios);
}
