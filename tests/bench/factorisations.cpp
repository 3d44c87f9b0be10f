// The solver's own factorisation beside those of Eigen and SuiteSparse, on the systems of a 128×128 heat problem.

#include <Eigen/CholmodSupport>
#include <Eigen/SparseCholesky>
#include <Eigen/UmfPackSupport>
#include <iostream>

#include "paraopt/detail/format.hpp"
#include "paraopt/solver/built_in.hpp"
#include "solver/algebra/ldu.hpp"
#include "solver/algebra/pivoted_lu.hpp"
#include "solver/space/spatial_operator.hpp"
#include "support/stopwatch.hpp"

namespace paraopt {
namespace {

double least_milliseconds(const std::function<void()>& work) {
    double least = HUGE_VAL;
    for (int round = 0; round < 5; ++round) {
        double seconds = 0;
        timed(seconds, work);
        least = std::min(least, 1e3 * seconds);
    }
    return least;
}

void print_times(std::string_view name, double systems, const std::function<void()>& factor, double vectors,
                 const std::function<void()>& solve) {
    const double factoring = least_milliseconds(factor) / systems;
    std::cout << formatted("| {} | {:.1f} | {:.3f} |\n", name, factoring, least_milliseconds(solve) / vectors);
}

template <class Solver, class Matrix, class Right>
void print_library(std::string_view name, const Matrix& matrix, const Right& right) {
    Solver solver;
    Right x;
    solver.analyzePattern(matrix);
    print_times(
        name, 1, [&] { solver.factorize(matrix); }, static_cast<double>(right.cols()),
        [&] { x = solver.solve(right); });
}

template <class Value, class X>
void print_own(std::string_view name, const SpatialOperator& space, const std::vector<WeightedMatrix<Value>>& terms,
               double systems) {
    LduFactor<Value> factor = {space.pattern};
    std::vector<X> x(space.size(), X::all(1));
    print_times(
        name, systems, [&] { factorise(factor, terms, Symmetry::symmetric); }, X::count,
        [&] { substitute(factor, x.data(), Operand::matrix); });
}

void compare_factorisations() {
    const ThreadLimit one_thread(1);
    const SparseMatrix k = periodic_problem(heat, 128).k;
    const SpatialOperator space(LinearMap(k), {});
    const SparseMatrix step = sparse_identity(k.rows()) + k / 320;
    const Eigen::SparseMatrix<Complex> shifted =
        Complex(0.5, 0.5) * sparse_identity(k.rows()).cast<Complex>() + k.cast<Complex>() / 32;
    const Eigen::MatrixXd many = Eigen::MatrixXd::Ones(k.rows(), 32);
    const Eigen::VectorXcd one = Eigen::VectorXcd::Ones(k.rows());

    std::cout << "| 128×128 | ms a factorisation | ms a right-hand side |\n|---|---|---|\n";
    print_own<double, Lanes>("time step: paraopt", space, {{1, &space.mass.entries()}, {1.0 / 320, &space.k.entries()}},
                             1);
    print_library<Eigen::SimplicialLDLT<SparseMatrix>>("time step: Eigen's SimplicialLDLT", step, many);
    print_library<Eigen::CholmodSimplicialLDLT<SparseMatrix>>("time step: CHOLMOD, simplicial", step, many);
    print_library<Eigen::CholmodSupernodalLLT<SparseMatrix>>("time step: CHOLMOD, supernodal", step, many);
    const ComplexLanes half = ComplexLanes::all(0.5);
    print_own<ComplexLanes, ComplexLanes>(
        "complex shift: paraopt", space,
        {{{half.re, half.re}, &space.mass.entries()}, {ComplexLanes::all(1.0 / 32), &space.k.entries()}}, 4);
    std::optional<PivotedLu<Complex>> lu;
    print_times(
        "complex shift: Eigen's SparseLU", 1, [&] { lu.emplace(shifted); }, 1,
        [&] { static_cast<void>(lu->solve(one)); });
    print_library<Eigen::UmfPackLU<Eigen::SparseMatrix<Complex>>>("complex shift: UMFPACK", shifted, one);
}

}  // namespace
}  // namespace paraopt

int main() { paraopt::compare_factorisations(); }
