// The program that the Python module starts for work that must stay out of its host.

#include <array>

#include "io/variables/matio.hpp"
#include "solver/algebra/nested_dissection.hpp"

int main(int argc, char** argv) {
    constexpr std::array tasks = {paraopt::io::matio_task, paraopt::metis_task};
    paraopt::serve_parent(tasks, argc > 1 ? argv[1] : "");
}
