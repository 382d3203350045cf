#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "data/tables/heading.hpp"
#include "data/text/csv_record.hpp"
#include "data/text/csv_sample.hpp"
#include "data/text/line_reader.hpp"
#include "data/text/preamble.hpp"

namespace bcdnet::data {

/// How one CSV or ARFF file is written.
struct Head : Heading {
  Dialect dialect;
  Preamble preamble;
  std::int64_t title_lines = 0;
  double bytes_per_row = 1;
  bool starts_with_numbers = false;          // in its first column
  std::vector<std::string> sparse_defaults;  // ARFF: what a sparse row leaves out, by column
  std::optional<std::vector<std::string>> missing_words;  // ARFF: if it declares one as a value
  std::map<std::int64_t, std::string> date_patterns;      // ARFF
  Rules rules;

  bool is_arff() const { return !sparse_defaults.empty(); }
};

/// Consumes the title and the header at the start of a file.
Head read_head(LineReader& reader, const Expectation& expected);

}  // namespace bcdnet::data
