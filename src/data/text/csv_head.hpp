#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "data/text/csv_record.hpp"
#include "data/text/csv_sample.hpp"
#include "data/text/line_reader.hpp"

namespace bcdnet::data {

/// How one CSV file is written.
struct Head {
  Dialect dialect;
  std::int64_t columns = 0;        // without those at the end that stay empty; 0 if it has no rows
  std::int64_t fields = 0;         // with them
  std::vector<std::string> names;  // one per column, or none if there is no header
  std::int64_t title_lines = 0;
  double bytes_per_row = 1;
};

/// Consumes the title and the header at the start of a file.
Head read_head(LineReader& reader, const Expectation& expected);

}  // namespace bcdnet::data
