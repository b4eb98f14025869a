#include "shieldsmith.h"

int main(int argc, char** argv) { return shieldsmith::RunCommandLine(argc, argv); }
