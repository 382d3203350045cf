// The lines with which simulators and plotting programs name their columns.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "data/text/line_reader.hpp"

namespace bcdnet::data {

struct Preamble {
  enum class Kind { none, tecplot, grace };

  /// Whether the next line is a further one of its kind, such as that of another zone, and no row.
  /// Throws LineError if the rows below it cannot join those above.
  bool goes_on(LineReader& reader) const;
  /// A name for each column, or none. Throws LineError if they cannot fit.
  std::vector<std::string> names_for(std::int64_t columns, std::int64_t line) const;

  Kind kind = Kind::none;
  std::vector<std::string> names;  // Grace may leave some empty
  std::string y_axis;              // Grace
};

/// Consumes the header of a file of Tecplot or Grace (xvg), and nothing of any other.
Preamble read_preamble(LineReader& reader);

/// The ways to read a line as names that hold blanks, such as "L (m)   T (K) @ t=1" of COMSOL.
std::vector<std::vector<std::string>> names_with_blanks(std::string_view line);

}  // namespace bcdnet::data
