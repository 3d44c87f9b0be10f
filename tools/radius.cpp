#include "analyses/analyses.hpp"
#include "cli/row_loop.hpp"

int main(int argc, char** argv) { return paraopt::cli::run_tool(paraopt::cli::radius_tool(), argc, argv); }
