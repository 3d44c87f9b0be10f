#include "analyses/analyses.hpp"
#include "cli/run_tool.hpp"

int main(int argc, char** argv) { return paraopt::cli::run_tool(paraopt::cli::prop_tool(), argc, argv); }
