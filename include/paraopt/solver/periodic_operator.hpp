#pragma once

// Both the analysis and the solver use PeriodicOperator, so it is defined outside either.
#include "paraopt/periodic_operator.hpp"
