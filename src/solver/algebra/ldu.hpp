#pragma once

#include <memory>

#include "solver/algebra/lanes.hpp"
#include "solver/algebra/ldu_pattern.hpp"

namespace paraopt {

/// One summand weight·matrix of a linear system.
template <class Value>
struct WeightedMatrix {
    Value weight;
    const SparseMatrix* matrix;
};

/// A = L·D·U with no pivoting, or L·D·Lᵀ if A is symmetric. With ComplexLanes as its values it is four systems at once,
/// which share one pattern and one pass of vector instructions.
template <class Value>
struct LduFactor {
    std::shared_ptr<const LduPattern> pattern;
    std::vector<Value> lower;  ///< its diagonal holds D⁻¹
    std::vector<Value> upper;  ///< Uᵀ in the same pattern; empty if that is L
};

// The pattern must be set, and hold the entries of each term.
void factorise(LduFactor<double>& factor, std::span<const WeightedMatrix<double>> terms, Symmetry symmetry);
void factorise(LduFactor<Complex>& factor, std::span<const WeightedMatrix<Complex>> terms, Symmetry symmetry);
void factorise(LduFactor<ComplexLanes>& factor, std::span<const WeightedMatrix<ComplexLanes>> terms, Symmetry symmetry);

// Solve with A or Aᵀ, in place.
void substitute(const LduFactor<double>& factor, double* x, Operand operand);
void substitute(const LduFactor<double>& factor, Lanes* x, Operand operand);
void substitute(const LduFactor<Complex>& factor, ComplexPackLanes* x, Operand operand);
void substitute(const LduFactor<ComplexLanes>& factor, ComplexLanes* x, Operand operand);
void substitute(const LduFactor<ComplexLanes>& factor, TwinLanes* x, Operand operand);

}  // namespace paraopt
