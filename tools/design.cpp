#include "analyses/analyses.hpp"
#include "cli/row_loop.hpp"

int main(int argc, char** argv) { return paraopt::cli::run_tool(paraopt::cli::design_tool(), argc, argv); }
