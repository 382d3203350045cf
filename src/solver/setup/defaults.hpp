#pragma once

#include "bcdnet/options.hpp"
#include "data/schema.hpp"

namespace bcdnet::solver {

/// Fills in every choice that affects the result, from the data and the network alone. Pilot runs
/// may revise some. Throws InputError if an option does not suit the data.
Options with_defaults(Options options, const data::Schema& schema, std::int64_t samples,
                      bool warm_start = false);

/// Two significant digits, so that config.ini is readable.
double rounded(double value);

}  // namespace bcdnet::solver
