#include "cli/run_tool.hpp"
#include "solve/forecast_tool.hpp"

int main(int argc, char** argv) { return paraopt::cli::run_tool(paraopt::cli::forecast_tool(), argc, argv); }
